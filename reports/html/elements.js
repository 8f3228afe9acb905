// What all parts of the page draw with. Text from a capture reaches the page only as text nodes.

const byId = (id) => document.getElementById(id);

/**
 * @param {string} tag
 * @param {string} className
 * @param {...(Node|string|null|undefined|false)} children Empty ones are left out.
 */
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  for (const child of children) if (child) node.append(child);
  return node;
}

const div = (className, ...children) => element("div", className, ...children);
const span = (className, ...children) => element("span", className, ...children);
const badge = (verdict) => span(`badge ${verdict}`, verdict);
const countOf = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function link(anchor, className, ...children) {
  const node = element("a", className, ...children);
  node.href = `#${anchor}`;
  return node;
}

function button(label, action) {
  const node = element("button", "", label);
  node.type = "button";
  node.addEventListener("click", action);
  return node;
}

/** @param {() => string} text */
function copyButton(label, text) {
  const node = button(label, () => {
    // navigator.clipboard is missing where a CI server sends the page over plain HTTP.
    const holder = document.body.appendChild(element("textarea", "offstage", text()));
    holder.select();
    node.textContent = document.execCommand("copy") ? "Copied" : "Could not copy";
    holder.remove();
    node.focus({ preventScroll: true });
    setTimeout(() => (node.textContent = label), 1500);
  });
  return node;
}

/** Scrolls a box, and not the page, until `node` lies at that part of its height. */
function scrollWithin(box, node, part) {
  box.scrollTop += node.getBoundingClientRect().top - box.getBoundingClientRect().top - box.clientHeight * part;
}

/** Times are microseconds throughout. */
function durationText(time) {
  if (time === 0) return "0";
  return time < 1e6 ? `${(time / 1e3).toFixed(time < 1e4 ? 1 : 0)} ms` : `${(time / 1e6).toFixed(3)} s`;
}

/**
 * The date and the time of day, on the clock that the reader chose.
 * @param {number} file
 * @param {number} time Capture time.
 * @param {number} skew How far the frame's stamp is from that.
 */
function clockTexts(file, time, skew = 0) {
  const start = inputs[file]?.start;
  const clock = byId("clock").value;
  if (start === undefined || clock === "capture") return ["", `${(time / 1e6).toFixed(3)} s`];
  const moment = new Date(Math.floor((start + time + skew) / 1e3));
  if (clock === "local") moment.setTime(moment.getTime() - moment.getTimezoneOffset() * 60e3);
  return moment.toISOString().slice(0, -1).split("T");
}
