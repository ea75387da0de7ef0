// Colours the map by the series and year chosen, and tells of the country under the pointer.
// A finger cannot point, so its first tap tells of a country and its second opens the page.
"use strict";

(() => {
  const map = document.querySelector(".map");
  const layers = JSON.parse(map.dataset.layers);
  const [series, year] = ["series", "year"].map((name) => map.querySelector(`[name=${name}]`));
  const places = [...map.querySelectorAll("svg a")];
  const readout = map.querySelector("output");
  let told, byFinger;

  function tell(place) {
    told?.classList.remove("told");
    told = place;
    if (!place) return readout.replaceChildren();
    const { name } = place.dataset;
    const link = Object.assign(document.createElement("a"), { href: place.href.baseVal, text: name });
    place.classList.add("told");
    readout.replaceChildren(link, place.querySelector("title").textContent.slice(name.length));
  }

  function key(colour, label) {
    const [entry, patch] = ["span", "i"].map((tag) => document.createElement(tag));
    patch.className = "band";
    patch.style.color = colour;
    entry.append(patch, label);
    return entry;
  }

  function paint() {
    const { colours, labels, values } = layers[series.selectedIndex];
    places.forEach((place, index) => {
      const [shade, text] = values[year.selectedIndex][index] ?? [null, "no estimate"];
      place.style.fill = colours[shade] ?? "";
      place.querySelector("title").textContent = `${place.dataset.name}: ${text}`;
    });
    map.querySelector(".classes").replaceChildren(...colours.map((c, i) => key(c, labels[i])));
    tell(told);
  }

  map.addEventListener("change", paint);
  addEventListener("pageshow", paint); // Going back restores the choices, and not the colours.
  map.addEventListener("pointerdown", ({ pointerType }) => (byFinger = pointerType === "touch"));
  for (const place of places) {
    place.addEventListener("pointerenter", ({ pointerType }) => pointerType !== "touch" && tell(place));
    place.addEventListener("pointerleave", ({ pointerType }) => pointerType !== "touch" && tell(null));
    place.addEventListener("click", (event) => {
      if (byFinger && place !== told) event.preventDefault();
      tell(place);
    });
  }
})();
