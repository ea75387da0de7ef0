// Sorts a table by the heading selected, narrows it to the rows that match its filter, and fits
// it to the screen or the paper.
"use strict";

// A test of whether a row matches what is typed: 2 if it is about the very place named, 1 if it
// matches otherwise, and 0 if not. A place's name may stand among other words: "USA 2030".
function rowTest(typed) {
  const like = new Set(placesLike(typed).map((place) => place.name));
  const readings = typed.flatMap((_, start) =>
    typed.slice(start).flatMap((_, more) =>
      placesNamed(typed.slice(start, start + more + 1)).map(({ name }) => ({
        name,
        rest: typed.filter((_, index) => index < start || index > start + more),
      })),
    ),
  );
  return (row) => {
    const texts = [...row.cells].map((cell) => cell.textContent);
    const words = texts.flatMap(wordsOf);
    if (readings.some(({ name, rest }) => texts.includes(name) && begins(rest, words))) return 2;
    return Number(begins(typed, words) || texts.some((text) => like.has(text)));
  };
}

const FIGURES = /^[-+]?\d[\d.,]*%?( to | \(|$)/;
const LONGEST_RANGE = 18;

// What a cell sorts by, if it is a number or a text such as "1,200 to 1,900" or "2.1 (1.8 to 2.4)".
const numberIn = ({ dataset, textContent }) =>
  parseFloat(dataset.order ?? (FIGURES.test(textContent) ? textContent.replaceAll(",", "") : ""));

function byColumn(column, sign) {
  const collator = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) =>
    !a.textContent - !b.textContent || // Empty cells come last either way.
    sign * (numberIn(a) - numberIn(b) || collator.compare(a.textContent, b.textContent));
  return (a, b) => compare(a.cells[column], b.cells[column]);
}

// The reader's choices are kept in the tab's history, so that Back finds the table as it was left.
function makeInteractive(holder, index) {
  const [box, count, body] = ["input", "output", "tbody"].map((tag) => holder.querySelector(tag));
  const [headings, rows] = [[...holder.querySelectorAll("th")], [...body.rows]];
  const key = `table ${index}`;
  const chosen = history.state?.[key] ?? { query: "", column: null, sign: 1 };

  function show() {
    const typed = wordsOf(chosen.query);
    const test = typed.length ? rowTest(typed) : () => 1;
    const match = new Map(rows.map((row) => [row, test(row)]));
    const bestFirst = (a, b) => match.get(b) - match.get(a);
    const order = chosen.column === null ? bestFirst : byColumn(chosen.column, chosen.sign);
    for (const row of rows) row.hidden = !match.get(row);
    body.append(...[...rows].sort(order));
    holder.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    headings[chosen.column]?.setAttribute("aria-sort", chosen.sign > 0 ? "ascending" : "descending");
    if (!box) return;
    const shown = rows.filter((row) => !row.hidden).length;
    count.textContent = typed.length ? `${shown} of ${rows.length} rows match “${chosen.query}”` : "";
  }

  function choose(change) {
    Object.assign(chosen, change);
    show();
    history.replaceState({ ...history.state, [key]: chosen }, "");
  }

  headings.forEach((heading, column) =>
    heading.addEventListener("click", () =>
      choose({ column, sign: column === chosen.column ? -chosen.sign : 1 }),
    ),
  );
  box?.addEventListener("input", () => choose({ query: box.value }));
  if (box) box.value = chosen.query;
  if (history.state?.[key]) show();
}

// Half of a range, on a line beside another number, would be misread. So a short one is kept whole.
function keepRangesWhole(holder) {
  for (const cell of holder.querySelectorAll("td:not([data-order], :has(*))")) {
    if (!FIGURES.test(cell.textContent)) continue;
    const parts = cell.textContent.split(/( )(?=\()/).map((text) => {
      const isWhole = text.trim() && text.length <= LONGEST_RANGE;
      return isWhole ? Object.assign(document.createElement("span"), { textContent: text }) : text;
    });
    cell.replaceChildren(...parts);
  }
}

// Scrolling sideways would part a number from its labels, and paper does not scroll. So a table
// that is too wide is set tighter, and if that is not enough each row becomes a card.
function fit(holder) {
  const frame = holder.querySelector(".scroll");
  const fitsAs = (shape) => {
    holder.dataset.shape = shape;
    return frame.scrollWidth <= frame.clientWidth;
  };
  if (fitsAs("roomy")) return;
  keepRangesWhole(holder);
  if (fitsAs("tight") || (holder.matches(".on-paper") && fitsAs("tight small"))) return;
  const headings = [...holder.querySelectorAll("th")].map((heading) => heading.textContent);
  for (const cell of holder.querySelectorAll("td")) cell.dataset.heading = headings[cell.cellIndex];
  holder.dataset.shape = "cards";
}

(() => {
  const holders = [...document.querySelectorAll(".table")];
  const fitAll = () => holders.forEach(fit);
  let width = innerWidth;
  holders.forEach(makeInteractive);
  fitAll();
  addEventListener("toggle", ({ target }) => target.querySelectorAll(".table").forEach(fit), true);
  addEventListener("resize", () => {
    if (width !== innerWidth) fitAll(); // A phone's height changes as it scrolls.
    width = innerWidth;
  });
  addEventListener("beforeprint", () => {
    for (const holder of holders) holder.classList.add("on-paper");
    fitAll();
  });
  addEventListener("afterprint", () => {
    for (const holder of holders) holder.classList.remove("on-paper");
    fitAll();
  });
})();
