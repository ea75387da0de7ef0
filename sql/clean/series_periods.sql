-- Assign each value of a series to a period of $step years, or give the reason to leave it out.
-- An area's values with no `reason` form one run of complete periods. The uncut series, which may
-- have gaps, loses only the values that are `repeated`.
WITH distinct_values AS (
    SELECT
        *,
        if($step = 1, year, period_of(year)) AS period,
        CASE
            WHEN id > min(id) OVER (PARTITION BY area, year, periodic)
                THEN 'duplicate of an earlier row'
            WHEN NOT periodic AND bool_or(periodic) OVER (PARTITION BY area, period_of(year))
                THEN 'the period has a five-year value'
        END AS repeated
    FROM kept
),

-- A period at either end needs all five years, or its mean would be off centre.
complete AS (
    SELECT
        *,
        count(*) FILTER (repeated IS NULL) OVER (PARTITION BY area, period) AS years,
        CASE
            WHEN repeated IS NOT NULL THEN repeated
            WHEN $step = 1 OR periodic THEN NULL
            WHEN max(year) OVER whole_area < period + 1 THEN 'incomplete last period'
            WHEN min(year) OVER whole_area > period - 3 THEN 'incomplete first period'
            WHEN years < 3 THEN 'fewer than 3 years in the period'
        END AS unusable
    FROM distinct_values
    WINDOW whole_area AS (PARTITION BY area)
),

-- Consecutive periods share a `run`, and each gap raises it.
runs AS (
    SELECT
        *,
        period - $step * dense_rank() OVER (PARTITION BY area, unusable ORDER BY period) AS run
    FROM complete
)

SELECT
    id, row, area, year, period, periodic, value, source, repeated,
    CASE
        WHEN unusable IS NOT NULL THEN unusable
        WHEN run < max(run) OVER (PARTITION BY area, unusable) THEN 'before a gap'
    END AS reason
FROM runs
ORDER BY id
