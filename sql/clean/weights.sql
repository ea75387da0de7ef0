-- Date each row of a file of weights, and give the first reason, if any, to leave it out.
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
