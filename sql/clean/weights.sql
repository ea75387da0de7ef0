-- The rows of a file of weights that count married women in a single area.
SELECT id, row, area_code, area, region, subregion, middle_year(start, "end") AS year, weight
FROM cells
WHERE skipped = '' AND valued AND kind IS DISTINCT FROM 'aggregate' AND NOT says_no(in_union)
ORDER BY area, year, id
