from .cover_reading import read_cover as read_cover
from .cover_writing import write_cover as write_cover
from .reading import read_edges as read_edges
from .reading import read_graph as read_graph
from .reading import read_table as read_table
from .tables import Table as Table
