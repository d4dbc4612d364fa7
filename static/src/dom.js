// Builds elements and patches them into the page. Strings only ever become text, never markup.

/** @typedef {Node | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | readonly (Leaf | readonly (Leaf | readonly Leaf[])[])[]} Content */
/** @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} Attributes */

const HANDLERS = ["onclick", "oninput", "onchange", "onsubmit", "oncontextmenu", "onpointerenter", "onpointerleave"];

/** @param {Element} element @param {Attributes} attributes @param {Content[]} content */
function fill(element, attributes, content) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") Reflect.set(element, name, value);
    else if (name.startsWith("aria-") && typeof value === "boolean") element.setAttribute(name, String(value));
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value !== null && value !== undefined) element.setAttribute(name, String(value));
  }
  element.append(...nodesOf(content));
  return element;
}

/** @param {Content[]} content */
function nodesOf(content) {
  return content
    .flat(3)
    .filter((leaf) => leaf !== false && leaf !== null && leaf !== undefined && leaf !== "")
    .map((leaf) => (leaf instanceof Node ? leaf : document.createTextNode(String(leaf))));
}

/**
 * An HTML element. `tag` may carry classes, as in "p.note".
 * @param {string} tag @param {Attributes} [attributes] @param {Content[]} content
 */
export function html(tag, attributes = {}, ...content) {
  const [name, ...classes] = tag.split(".");
  const all = [...classes, attributes.class].filter(Boolean).join(" ");
  return fill(document.createElement(name), { ...attributes, class: all || null }, content);
}

/** @param {string} tag @param {Attributes} [attributes] @param {Content[]} content */
export function svg(tag, attributes = {}, ...content) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, content);
}

/**
 * Makes `parent` hold `content`, keeping the elements that are already right, and with them focus and scrolling.
 * @param {Element} parent @param {Content[]} content
 */
export function render(parent, ...content) {
  patchChildren(parent, nodesOf(content));
}

/** @param {Element} parent @param {Node[]} wanted */
function patchChildren(parent, wanted) {
  const present = [...parent.childNodes];
  wanted.forEach((fresh, index) => {
    const old = present[index];
    if (!old) parent.append(fresh);
    else if (old.nodeName !== fresh.nodeName) old.replaceWith(fresh);
    else if (old instanceof Element && fresh instanceof Element) patchElement(old, fresh);
    else if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
  });
  present.slice(wanted.length).forEach((old) => old.remove());
}

/** @param {Element} old @param {Element} fresh */
function patchElement(old, fresh) {
  const changed = [...fresh.attributes].filter(({ name, value }) => old.getAttribute(name) !== value);
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of changed) old.setAttribute(name, value);
  for (const handler of HANDLERS) Reflect.set(old, handler, Reflect.get(fresh, handler));
  patchChildren(old, [...fresh.childNodes]);
  // What a user typed or chose stays until the view itself asks for another value.
  for (const { name, value } of changed) {
    if (name === "value" && old instanceof HTMLInputElement) old.value = value;
    if (name === "selected" && old instanceof HTMLOptionElement) old.selected = true;
  }
}

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`index.html has no #${id}`);
  return element;
}
