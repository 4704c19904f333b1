from .jobs import UploadFolder as UploadFolder
from .jobs import job_audience as job_audience
from .jobs import job_remedies as job_remedies
from .jobs import queue_with_file as queue_with_file
from .jobs import read_pieces as read_pieces
from .jobs import stored_options as stored_options
from .jobs import uploaded_file_name as uploaded_file_name
from .pool import WorkerPool as WorkerPool
