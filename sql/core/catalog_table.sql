-- One row per run and row of the table: every column that any run has, with the id of the run's folder.
select
    parse_path(_run_file)[-3] as run_id,
    * exclude (_run_file)
from read_parquet($files, filename = '_run_file', union_by_name = true, hive_partitioning = false)
