-- One row per published run.
select
    run_id,
    as_of,
    created_at,
    created_by,
    studies,
    closing.name as closing,
    closing.version as closing_version
from read_json($manifests, hive_partitioning = false, columns = {
    run_id: 'varchar',
    as_of: 'date',
    created_at: 'timestamp',
    created_by: 'varchar',
    studies: 'varchar[]',
    closing: 'struct(name varchar, version integer)'
})
