// Colours the map by the series and year chosen, and tells of the country under the pointer.
"use strict";

(() => {
  const map = document.querySelector(".map");
  const layers = JSON.parse(map.dataset.layers);
  const [series, year] = ["series", "year"].map((name) => map.querySelector(`[name=${name}]`));
  const places = [...map.querySelectorAll("svg a")];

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
  }

  map.addEventListener("change", paint);
  addEventListener("pageshow", paint); // Going back restores the choices, and not the colours.
  for (const place of places) {
    place.addEventListener("pointerenter", () => {
      map.querySelector("output").textContent = place.querySelector("title").textContent;
    });
    place.addEventListener("pointerleave", () => (map.querySelector("output").textContent = ""));
  }
})();
