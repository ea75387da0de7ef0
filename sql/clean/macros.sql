-- Definitions that the cleaning rules share.

-- A survey belongs to the year of the middle of its fieldwork.
CREATE MACRO middle_year(first, last) AS floor((first + last) / 2)::BIGINT;

-- A five-year period is labelled by its start + 3: 2015-2020 is 2018.
CREATE MACRO period_of(year) AS year // 5 * 5 + 3;

CREATE MACRO says_no(cell) AS lower(cell) IN ('n', 'no', 'false', 'f', '0', '0.0', '0,0');

-- Publishers raise a flag with Y, 1, a sign or a sentence.
CREATE MACRO is_raised(cell) AS cell <> '' AND NOT says_no(cell);
