-- A histogram of probability integral transform (PIT) values in ten bins, empty bins included.
SELECT
    spec,
    cutoff,
    bin / 10 AS bin_lower,
    (bin + 1) / 10 AS bin_upper,
    count(*) FILTER (least(floor(pit * 10), 9) = bin) AS n,
    n / count(*) AS share
FROM predictions CROSS JOIN range(10) AS bins (bin)
GROUP BY spec, cutoff, bin
ORDER BY spec, cutoff, bin
