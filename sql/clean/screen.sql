-- Date each input row, and give the first reason, if any, to leave it out.
-- A row is `eligible` if it is a value of the right kind and time. It may still be left out,
-- for a bias, after it has taken part in imputing standard errors: the paper's order.
WITH dated AS (
    SELECT
        *,
        coalesce($periods AND "end" - start > 3.9, false) AS periodic,
        if(periodic, period_of(middle_year(start, "end")), middle_year(start, "end")) AS year
    FROM cells
),

judged AS (
    SELECT
        *,
        CASE
            WHEN skipped <> '' THEN skipped
            WHEN kind = 'aggregate' THEN 'aggregate of several areas'
            WHEN says_no(include_code) THEN 'include_code is 0'
            WHEN says_no(in_union) THEN 'women not in a union'
            WHEN upper(population) NOT IN ('', 'MW') THEN 'population is not married women (MW)'
            WHEN NOT valued THEN 'no value'
            WHEN NOT dated THEN 'no year'
            WHEN floor("end") < floor(start) THEN 'ends before it starts'
            WHEN projected THEN 'marked as a projection'
            WHEN year > last_observed THEN 'after last.observed'
            WHEN year > $last_year::BIGINT THEN 'after ' || $last_year::BIGINT
            WHEN year > $today OR start > $today THEN 'dated in the future'
            WHEN year < $first_year::BIGINT THEN 'before ' || $first_year::BIGINT
        END AS unfit,
        CASE
            WHEN kind = 'unlisted' THEN 'not a country in the area table'
            WHEN is_raised(geographic_bias) THEN 'geographical bias'
            WHEN is_raised(method_bias) THEN 'modern-method bias'
            WHEN is_raised(excluded) THEN 'excluded by the publisher'
            WHEN NOT $periods AND id > min(id) OVER (PARTITION BY fingerprint, area, start)
                THEN 'duplicate of an earlier row'
        END AS unwanted
    FROM dated
)

SELECT year, periodic, unfit IS NULL AS eligible, coalesce(unfit, unwanted) AS reason
FROM judged
ORDER BY id
