-- Score each held-out observation against its predictive draws.
WITH ranked AS (
    SELECT
        id,
        value,
        draw::DOUBLE AS draw,
        row_number() OVER (PARTITION BY id ORDER BY draw) AS rank,
        count(*) OVER (PARTITION BY id) AS n
    FROM draws JOIN held_out USING (id)
),

summarised AS (
    SELECT
        id,
        list(draw ORDER BY rank) AS ordered,
        avg((draw < value)::INTEGER + (draw = value)::INTEGER / 2) AS pit,
        -- E|X - y| - E|X - X'| / 2, the second term from the order statistics.
        avg(abs(draw - value) - draw * (2 * rank - n - 1) / n) AS crps
    FROM ranked
    GROUP BY id
),

intervals AS (
    -- A quantile's probability must be a constant here, so interpolate between draws directly.
    SELECT
        *,
        list_transform(
            list_transform(
                [(1 - level) / 2, 0.5, (1 + level) / 2], lambda p: 1 + p * (len(ordered) - 1)
            ),
            lambda x: ordered[floor(x)::INTEGER] * (1 - x % 1) + ordered[ceil(x)::INTEGER] * (x % 1)
        ) AS quantiles
    FROM held_out JOIN summarised USING (id)
)

SELECT
    spec, cutoff, area_code, area, region, subregion, year, source, value, level,
    quantiles[1] AS lower,
    quantiles[2] AS median,
    quantiles[3] AS upper,
    value - median AS error,
    pit,
    upper - lower + 2 / (1 - level) * greatest(lower - value, value - upper, 0) AS interval_score,
    crps
FROM intervals
ORDER BY id
