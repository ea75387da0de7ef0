-- The phase of the fertility transition for each observation: 1 before the decline, 2 during it,
-- 3 in the recovery. The rules apply to five-year means. An annual value takes its period's phase,
-- or the nearest whole period's if its own is incomplete.
WITH means AS (
    SELECT area, period_of(year) AS period, avg(value ORDER BY year) AS value
    FROM observations
    GROUP BY area, period
    QUALIFY count(*) = max(count(*)) OVER (PARTITION BY area)
),

-- A change of at least +0.001 is a rise. Rounding keeps 0.001 itself from being lost to binary.
changes AS (
    SELECT
        *,
        round(value - lag(value) OVER in_time, 9) AS arriving,
        round(lead(value) OVER in_time - value, 9) AS leaving,
        lead(value) OVER in_time AS next_value,
        max(value) OVER (PARTITION BY area) AS highest
    FROM means
    WINDOW in_time AS (PARTITION BY area ORDER BY period)
),

landmarks AS (
    SELECT
        area,
        min(period) AS first_period,
        max(period) AS last_period,
        -- The latest peak that is within 0.53 of the maximum.
        max(period) FILTER (
            coalesce(arriving >= 0.001, true)
            AND coalesce(leaving < 0.001, true)
            AND value > highest - 0.53
        ) AS peak,
        -- The middle of the first three increasing values below 2.
        min(period) FILTER (arriving > 0 AND leaving > 0 AND next_value < 2) AS recovery
    FROM changes
    GROUP BY area
),

-- The decline starts at the end of the peak's plateau. If that is below 5, it began before the data.
declines AS (
    SELECT
        area,
        if(arg_min(value, period) < 5, any_value(first_period), min(period)) AS first_period
    FROM changes
    JOIN landmarks USING (area)
    WHERE period >= peak AND coalesce(abs(leaving) >= 0.001, true)
    GROUP BY area
),

placed AS (
    SELECT
        id,
        least(greatest(period_of(year), landmarks.first_period), last_period) AS period,
        coalesce(declines.first_period, landmarks.first_period) AS decline,
        recovery
    FROM observations
    JOIN landmarks USING (area)
    LEFT JOIN declines USING (area)
)

SELECT CASE WHEN period < decline THEN 1 WHEN period > recovery THEN 3 ELSE 2 END AS phase
FROM placed
ORDER BY id
