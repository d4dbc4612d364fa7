// Describes elements, and patches the page to match. Strings only ever become text, never markup.

/** @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} Attributes */
/** @typedef {{ name: string, space: string, attributes: Attributes, children: (Shape | string)[] }} Shape */
/** @typedef {Shape | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | readonly (Leaf | readonly (Leaf | readonly Leaf[])[])[]} Content */

const HTML = "http://www.w3.org/1999/xhtml";
const SVG = "http://www.w3.org/2000/svg";

/** What each container was last made to hold. @type {WeakMap<Element, (Shape | string)[]>} */
const rendered = new WeakMap();

/** @param {readonly unknown[]} content @param {(Shape | string)[]} children */
function flatten(content, children = []) {
  for (const item of content) {
    if (Array.isArray(item)) flatten(item, children);
    else if (typeof item === "number") children.push(String(item));
    else if (item) children.push(/** @type {Shape | string} */ (item));
  }
  return children;
}

/**
 * An HTML element. `tag` may carry classes, as in "p.note".
 * @param {string} tag @param {Attributes} [attributes] @param {Content[]} content @returns {Shape}
 */
export function html(tag, attributes = {}, ...content) {
  const [name, ...classes] = tag.split(".");
  if (attributes.class) classes.push(String(attributes.class));
  return {
    name,
    space: HTML,
    attributes: { ...attributes, class: classes.join(" ") || null },
    children: flatten(content),
  };
}

/** @param {string} name @param {Attributes} [attributes] @param {Content[]} content @returns {Shape} */
export function svg(name, attributes = {}, ...content) {
  return { name, space: SVG, attributes, children: flatten(content) };
}

/**
 * Makes `parent` hold `content`, keeping the elements that are already right, and with them focus and scrolling.
 * @param {Element} parent @param {Content[]} content
 */
export function render(parent, ...content) {
  const children = flatten(content);
  patchChildren(parent, rendered.get(parent) ?? [], children);
  rendered.set(parent, children);
}

/** @param {Shape | string} shape */
function create(shape) {
  if (typeof shape === "string") return document.createTextNode(shape);
  const element = document.createElementNS(shape.space, shape.name);
  patch(element, { ...shape, attributes: {}, children: [] }, shape);
  return element;
}

/** @param {Element} parent @param {(Shape | string)[]} before @param {(Shape | string)[]} after */
function patchChildren(parent, before, after) {
  const nodes = parent.childNodes;
  after.forEach((shape, index) => {
    const old = before[index];
    if (old === shape) return;
    if (old === undefined) parent.append(create(shape));
    else if (typeof old === "string" || typeof shape === "string" || old.name !== shape.name)
      nodes[index].replaceWith(create(shape));
    else patch(/** @type {Element} */ (nodes[index]), old, shape);
  });
  for (let extra = before.length - after.length; extra > 0; extra--) parent.lastChild?.remove();
}

/** @param {Element} element @param {Shape} before @param {Shape} after */
function patch(element, before, after) {
  for (const name in before.attributes) if (!(name in after.attributes)) set(element, name, null);
  for (const name in after.attributes) {
    if (after.attributes[name] !== before.attributes[name]) set(element, name, after.attributes[name]);
  }
  patchChildren(element, before.children, after.children);
}

/** @param {Element} element @param {string} name @param {Attributes[string]} value */
function set(element, name, value) {
  if (name.startsWith("on") || name === "value" || name === "selected") Reflect.set(element, name, value);
  else if (name.startsWith("aria-") && typeof value === "boolean") element.setAttribute(name, String(value));
  else if (value === false || value === null || value === undefined) element.removeAttribute(name);
  else element.setAttribute(name, value === true ? "" : String(value));
}

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`index.html has no #${id}`);
  return element;
}
