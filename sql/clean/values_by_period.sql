-- One value for each area and period. Ordering and rounding the mean make it the same number
-- whatever the order of the file. `offset` is the mean date of its years less the period's middle.
SELECT
    area,
    period AS year,
    round(avg(value ORDER BY periods.year), 12) AS value,
    round(avg(if(periodic OR $step = 1, 0, periods.year - period + 1)), 12) AS "offset",
    min(source) AS source,
    min(row) AS row,
    array_to_string(list_sort(list_distinct(list(row))), ' ') AS rows
FROM periods
WHERE reason IS NULL
GROUP BY area, period
