-- One value for each area and period. Ordering and rounding the mean make it the same number
-- whatever the order of the file.
SELECT
    area,
    period AS year,
    round(avg(value ORDER BY periods.year), 12) AS value,
    min(source) AS source,
    min(row) AS row,
    array_to_string(list_sort(list_distinct(list(row))), ' ') AS rows
FROM periods
WHERE reason IS NULL
GROUP BY area, period
