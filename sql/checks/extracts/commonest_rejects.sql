-- One row per rule, for the three rules that reject most rows of an extract, with the first row that each rejects.
select
    rule,
    count(*) as rows,
    first(file order by file, line) as file,
    first(line order by file, line) as line,
    first(detail order by file, line) as detail
from rejects
where extract = $extract
group by rule
order by rows desc, rule
limit 3
