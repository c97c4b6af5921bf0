// Formulas, tables and code that are wider than the page scroll sideways, by keyboard too.
(() => {
  const wide = "div.math, span.math, pre, .pst-scrollable-table-container, .cell_output > .output";

  function markScrollers() {
    const boxes = [...document.querySelectorAll(`.bd-article :is(${wide})`)];
    const overflows = boxes.map((box) =>
      box.matches("span.math")
        ? box.firstElementChild?.offsetWidth > box.closest("p, li, dd, div").clientWidth
        : box.scrollWidth > box.clientWidth,
    );
    boxes.forEach((box, index) => {
      box.classList.toggle("ka-scrolls", overflows[index]);
      if (overflows[index]) box.tabIndex = 0;
      else box.removeAttribute("tabindex");
    });
    // A numbered formula is indented by the width of its number, which a phone cannot spare.
    for (const box of document.querySelectorAll(".bd-article div.math.ka-scrolls")) {
      const formula = box.querySelector("mjx-mtable:has(> mjx-labels) > mjx-table > mjx-itable");
      if (formula && !box.scrollLeft) {
        box.scrollLeft = formula.getBoundingClientRect().left - box.getBoundingClientRect().left - 14;
      }
    }
  }

  // Otherwise a line may break between a formula and its full stop.
  function attachPunctuation() {
    for (const formula of document.querySelectorAll(".bd-article span.math")) {
      const text = formula.nextSibling;
      const marks = text?.nodeType === Node.TEXT_NODE && text.data.match(/^[.,;:?!)]+/);
      if (marks) {
        formula.append(marks[0]);
        text.data = text.data.slice(marks[0].length);
      }
    }
  }

  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    attachPunctuation();
    markScrollers();
    addEventListener("resize", markScrollers);
    document.addEventListener("toggle", markScrollers, true);
  });
})();
