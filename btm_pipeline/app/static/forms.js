// Keeps what is typed through Back and Reload, lets a grid grow, and applies a choice at once.
"use strict";

const isTick = (input) => input.type === "checkbox" || input.type === "radio";
const keyOf = (input) => (input.type === "radio" ? `${input.name}=${input.value}` : input.name);
const typedIn = (form) =>
  [...form.elements].filter((input) => input.name && !["file", "hidden", "submit"].includes(input.type));

function addRow(grid) {
  const index = grid.children.length;
  if (index >= grid.dataset.most) return null;
  const row = grid.lastElementChild.cloneNode(true);
  const heading = row.querySelector("b");
  heading.id = heading.id.replace(/\d+$/, index);
  heading.querySelector("i").textContent = index + 2;
  row.setAttribute("aria-labelledby", heading.id);
  row.className = "row added";
  for (const input of row.querySelectorAll("[name]")) {
    input.name = input.name.replace(/\.\d+\./, `.${index}.`);
    input.value = "";
  }
  return grid.appendChild(row);
}

// A list takes a value by its words too. One that it lacks is added, for the reader to judge.
function fill(input, text) {
  if (input.tagName !== "SELECT") return void (input.value = text);
  const same = (words) => words.toLowerCase() === text.toLowerCase();
  const option = [...input.options].find((each) => same(each.value) || same(each.text));
  (option ?? input.appendChild(new Option(text))).selected = true;
}

// The box of a row that each of a line's cells goes into, if it has one. No list takes a number.
function boxesFor(cells, row, first) {
  const left = [...row.querySelectorAll("[name]")].slice(first);
  return cells.map((cell) => {
    while (left[0]?.tagName === "SELECT" && /^[\d.,% ]+$/.test(cell)) left.shift();
    return left.shift();
  });
}

// Cells that are pasted from a spreadsheet spread to the right and down. If they have headings of
// their own, or do not fit, they go to the box for pasting.
function spread(event) {
  const text = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "");
  let row = event.target.closest(".row");
  if (!row || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  const lines = text.split(/\r?\n/).map((line) => line.split("\t").map((cell) => cell.trim()));
  const grid = row.parentElement;
  const first = [...row.querySelectorAll("[name]")].indexOf(event.target);
  const hasHeadings = lines[0].length > 1 && !/\d/.test(lines[0].join(""));
  const isTooLong = [...grid.children].indexOf(row) + lines.length > grid.dataset.most;
  if (hasHeadings || isTooLong || !lines.every((cells) => boxesFor(cells, row, first).every(Boolean))) {
    const entry = row.closest(".entry");
    entry.querySelector("[value=paste]").checked = true;
    entry.querySelector("textarea").value += text;
    entry.querySelector("textarea").focus();
  } else {
    for (const cells of lines) {
      row ??= addRow(grid);
      boxesFor(cells, row, first).forEach((box, index) => fill(box, cells[index]));
      row = row.nextElementSibling;
    }
  }
  grid.dispatchEvent(new Event("input", { bubbles: true }));
}

// What is typed is stored with the form's version, and lapses once the server has a newer one.
// A draft's outlasts the tab. A question's belongs to one entry of the tab's history.
function keep(form) {
  const isPosted = form.method === "post";
  const read = () => (isPosted ? JSON.parse(localStorage.getItem(location.pathname)) : history.state);
  const write = (kept) =>
    isPosted ? localStorage.setItem(location.pathname, JSON.stringify(kept)) : history.replaceState(kept, "");
  const kept = read();
  if (kept?.version === form.dataset.keep) {
    form.querySelectorAll(".grid").forEach((grid, index) => {
      while (grid.children.length < kept.rows[index]) addRow(grid);
    });
    for (const input of typedIn(form)) {
      const value = kept.values[keyOf(input)];
      if (value === undefined || value === (isTick(input) ? input.checked : input.value)) continue;
      if (isTick(input)) input.checked = value;
      else fill(input, value);
      input.closest("details")?.setAttribute("open", "");
    }
  } else if (isPosted) localStorage.removeItem(location.pathname);
  form.addEventListener("input", () =>
    write({
      version: form.dataset.keep,
      rows: [...form.querySelectorAll(".grid")].map((grid) => grid.children.length),
      values: Object.fromEntries(typedIn(form).map((input) => [keyOf(input), isTick(input) ? input.checked : input.value])),
    }),
  );
}

document.querySelectorAll("form[data-keep]").forEach(keep);

for (const grid of document.querySelectorAll(".grid")) {
  grid.addEventListener("paste", spread);
  grid.nextElementSibling.addEventListener("click", (event) => {
    event.preventDefault();
    const row = [...grid.children].find((each) => !each.offsetParent) ?? addRow(grid); // A phone hides empty rows.
    row?.classList.add("added");
    [...(row?.querySelectorAll("[name]") ?? [])].find((input) => input.offsetParent)?.focus();
  });
}

// A chosen file is sent at once, as no browser would put it back after Reload.
for (const input of document.querySelectorAll("[type=file]")) {
  input.addEventListener("change", () => input.form.requestSubmit(sender(input)));
}

function sender(input) {
  const value = `stay ${input.name.split(".")[0]}`;
  const button = Object.assign(document.createElement("button"), { name: "action", value, hidden: true, formNoValidate: true });
  return input.form.appendChild(button);
}

// After a list has changed the address, the page is at the same place, with the same list in focus.
for (const form of document.querySelectorAll("form.choose")) {
  form.addEventListener("change", (event) => {
    sessionStorage.setItem("chosen", JSON.stringify([event.target.name, scrollY]));
    form.requestSubmit();
  });
  const [name, top] = JSON.parse(sessionStorage.getItem("chosen")) ?? [];
  sessionStorage.removeItem("chosen");
  if (name) {
    form.elements[name]?.focus({ preventScroll: true });
    scrollTo({ top });
  }
}
addEventListener("pageshow", () => document.querySelector("form.choose")?.reset());

for (const form of document.querySelectorAll("form.start")) {
  const offer = () => form.elements.country.setAttribute("list", form.querySelector("[name=study]:checked").dataset.list);
  form.addEventListener("change", offer);
  offer();
}

// A target of unmet need is one to stay under.
for (const form of document.querySelectorAll("form[data-ceilings]")) {
  form.elements.measure?.addEventListener("input", ({ target }) => {
    form.elements.direction.value = form.dataset.ceilings.split(" ").includes(target.value) ? "below" : "above";
  });
}

document.querySelector(".alert")?.focus();
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((each) => (each.open = true)));
