// Which of the areas and groups in areas.js some typed words mean, by any name or code.
"use strict";

const SPELT_OUT = new Map(Object.entries(NAMING.abbreviations));

// A text's words, without capitals or accents. A number such as 2.15 is one word.
const wordsOf = (text) =>
  text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "").match(/[\p{L}\p{N}]+(?:[.,]\d+)*/gu) ?? [];

// The words that tell one name from another, so that "Korea, Rep." is "the Republic of Korea".
const chiefWords = (words) =>
  words.map((word) => SPELT_OUT.get(word) ?? word).filter((word) => !NAMING.fillers.includes(word));

// Two forms of a whole name: without its spaces, and without the order of its words.
const keysOf = (words) => [words.join("").replace(/^0+(?=\d)/, ""), chiefWords(words).sort().join(" ")];

// Whether what is typed begins some of the words. "Married" is not in "unmarried", nor "USA" in
// "Eustatius and". Spaces may be left out, as in "cote divoire".
function begins(typed, words) {
  const [wanted, offered] = [chiefWords(typed), [...words, ...chiefWords(words)]];
  const each = (parts) => parts.every((part) => offered.some((word) => word.startsWith(part)));
  const runsOn = (_, first) => words.slice(first).join("").startsWith(typed.join(""));
  return each(wanted.length ? wanted : typed) || (!/\d/.test(typed.join("")) && words.some(runsOn));
}

let placesWithWords;

// Thousands of names are taken apart only when somebody first types.
function places() {
  placesWithWords ??= AREAS.map((place) => {
    const [own, ...others] = [place.name, ...place.names].map(wordsOf);
    const keys = new Set([own, ...others, ...place.codes.map(wordsOf)].flatMap(keysOf));
    keys.delete("");
    return { ...place, own, others, keys };
  });
  return placesWithWords;
}

// The places of which the typed words are a whole name or code.
function placesNamed(typed) {
  const keys = keysOf(typed);
  return places().filter((place) => keys.some((key) => place.keys.has(key)));
}

// The places that the typed words may mean, best first.
function placesLike(typed) {
  const [text, named] = [typed.join(""), placesNamed(typed)];
  const tests = [
    ({ own }) => own.join("") === text,
    (place) => named.includes(place),
    ({ own }) => own.join("").startsWith(text),
    ({ own }) => begins(typed, own),
    // Once a name is whole, parts of other places' foreign names are only noise.
    ({ others }) => !named.length && others.some((words) => words.join("").startsWith(text)),
    ({ others }) => !named.length && others.some((words) => begins(typed, words)),
    ({ own }) => !named.length && own.some((word) => word.includes(text)),
  ];
  return [...new Set(tests.flatMap((test) => places().filter(test)))];
}
