// Sorting and filtering the page's tables. Users' text reaches the page only as textContent.
"use strict";

const PAGE_ROWS = 200;
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A number for a figure, a share, a length in h:mm or a date as the page writes them; else NaN.
function valueOf(text) {
  const date = /^(?:\w{3} )?(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d))?/.exec(text);
  if (date) return Date.parse(`${date[1]}T${date[2] ?? "23:59"}Z`);
  const length = /^(\d+):(\d\d)(?::(\d\d))?$/.exec(text);
  if (length) return +length[1] + length[2] / 60 + (length[3] ?? 0) / 3600;
  return /^-?\d+([.,]\d+)?%?$/.test(text) ? parseFloat(text.replace(",", ".")) : NaN;
}

// Figures come before other text.
function comparing(texts) {
  const values = texts.map(valueOf);
  return (a, b) =>
    isNaN(values[a]) - isNaN(values[b]) || values[a] - values[b] || collator.compare(texts[a], texts[b]);
}

function enliven(section) {
  const body = section.querySelector("tbody"), rows = [...body.rows];
  const filter = element("input", { type: "search", placeholder: "Filter by any words", ariaLabel: "Filter" });
  const lateOnly = element("input", { type: "checkbox" });
  const count = element("span", { className: "quiet count" });
  const more = element("button", { textContent: "Show more" });
  let order = rows.map((_, index) => index), shown = PAGE_ROWS, texts;

  function update() {
    const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    texts ??= rows.map((row) => [...row.cells].map((cell) => cell.textContent).join("\n").toLowerCase());
    let matches = 0;
    for (const index of order) {
      const fits = words.every((word) => texts[index].includes(word)) &&
        (!lateOnly.checked || rows[index].classList.contains("late"));
      rows[index].classList.toggle("left-out", !fits);
      rows[index].hidden = !fits || ++matches > shown;
    }
    tell(matches);
  }

  function tell(matches) {
    count.textContent = `${matches} of ${rows.length} rows` + (matches > shown ? `, the first ${shown} shown` : "");
    more.hidden = matches <= shown;
  }

  const titles = [...section.querySelectorAll("th")];
  titles.forEach((title, column) => {
    title.replaceChildren(element("button", { textContent: title.textContent, title: "Sort" }));
    title.onclick = () => {
      const sign = title.ariaSort === "ascending" ? -1 : 1;
      const cells = rows.map((row) => row.cells[column].textContent), compare = comparing(cells);
      order.sort((a, b) => !cells[a] - !cells[b] || sign * compare(a, b));
      for (const other of titles) other.ariaSort = null;
      title.ariaSort = sign > 0 ? "ascending" : "descending";
      body.replaceChildren(...order.map((index) => rows[index]));
      update();
    };
  });
  filter.oninput = lateOnly.onchange = update;
  more.onclick = () => { shown *= 5; update(); };
  body.onclick = ({ target }) => {
    const detail = target.closest("tr")?.dataset.job;
    if (detail && getSelection().isCollapsed) dispatchEvent(new CustomEvent("choose-job", { detail: +detail }));
  };
  const late = section.querySelector("tr.late") ? [element("label", {}, lateOnly, " only late")] : [];
  section.prepend(element("div", { className: "controls" }, filter, ...late, count, more));
  tell(rows.length);
}

document.querySelectorAll(".listing").forEach(enliven);
