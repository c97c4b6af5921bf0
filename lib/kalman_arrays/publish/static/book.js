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
  }

  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    markScrollers();
    addEventListener("resize", markScrollers);
    document.addEventListener("toggle", markScrollers, true);
  });
})();
