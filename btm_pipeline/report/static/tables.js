// Sorts a table by the heading selected, and narrows it to the rows that match its filter.
"use strict";

function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const collator = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) =>
    !a.textContent - !b.textContent || // Empty cells come last either way.
    sign *
      (a.dataset.order && b.dataset.order
        ? a.dataset.order - b.dataset.order
        : collator.compare(a.textContent, b.textContent));
  const cells = [...table.tBodies[0].rows].map((row) => row.cells[heading.cellIndex]);
  table.tBodies[0].append(...cells.sort(compare).map((cell) => cell.parentElement));
  table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => sortBy(heading));
}

for (const box of document.querySelectorAll(".table > input")) {
  box.addEventListener("input", () => {
    const query = plain(box.value);
    for (const row of box.parentElement.querySelectorAll("tbody tr")) {
      row.hidden = ![...row.cells].some((cell) => plain(cell.textContent).includes(query));
    }
  });
}
