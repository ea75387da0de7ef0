-- A missing or zero standard error becomes the area's largest known one, or else the median over
-- areas of those largest ones, or else the default.
WITH largest AS (
    SELECT area, max(se) AS se
    FROM surveys
    WHERE se > 0
    GROUP BY area
)

SELECT
    coalesce(
        nullif(surveys.se, 0), largest.se, (SELECT median(se) FROM largest), $default_se
    ) AS se,
    coalesce(surveys.se, 0) = 0 AS se_imputed
FROM surveys
LEFT JOIN largest USING (area)
ORDER BY id
