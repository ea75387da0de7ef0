-- The paper's measures, with the mean interval score and CRPS, in total and by region.
SELECT
    spec,
    cutoff,
    CASE WHEN grouping(predictions.region) = 1 THEN 'all' ELSE predictions.region END AS region,
    count(*) AS n,
    level,
    avg((value < lower)::INTEGER) AS below,
    avg((value BETWEEN lower AND upper)::INTEGER) AS included,
    avg((value > upper)::INTEGER) AS above,
    avg(upper - lower) AS width,
    median(error) AS med_error,
    median(abs(error)) AS med_abs_error,
    avg(interval_score) AS interval_score,
    avg(crps) AS crps
FROM predictions
GROUP BY spec, cutoff, level, ROLLUP (predictions.region)
ORDER BY spec, cutoff, grouping(predictions.region) DESC, predictions.region
