-- The rows of a file of weights that count women in a single area, with the others' reasons.
SELECT
    middle_year(start, "end") AS year,
    CASE
        WHEN skipped <> '' THEN skipped
        WHEN kind = 'aggregate' THEN 'aggregate of several areas'
        WHEN says_no(include_code) OR is_raised(excluded) THEN 'excluded by the publisher'
        WHEN NOT valued THEN 'no value'
    END AS reason
FROM cells
ORDER BY id
