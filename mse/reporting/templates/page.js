// Without this script the page shows every model, one after another.
const chooser = document.getElementById("view");
if (chooser) {
  const show = () => {
    for (const section of document.querySelectorAll("section[data-view]")) {
      section.hidden = section.dataset.view !== chooser.value;
    }
  };
  chooser.closest(".switch").hidden = false;
  chooser.addEventListener("change", show);
  show();
}

for (const heading of document.querySelectorAll("table.decision th")) {
  heading.addEventListener("click", () => {
    const descending = heading.getAttribute("aria-sort") !== "descending";
    for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
    const body = heading.closest("table").tBodies[0];
    const value = (row) => parseFloat(row.cells[heading.cellIndex].dataset.value);
    const order = (a, b) =>
      isNaN(value(a)) - isNaN(value(b)) || (descending ? value(b) - value(a) : value(a) - value(b));
    body.append(...[...body.rows].sort(order));
  });
}
