// Redrawing in place, for what has links or scrolls and is read again each second.

function match(old, next) {
  if (old.isEqualNode(next)) return;
  if (old.nodeName !== next.nodeName || !old.attributes) {
    old.replaceWith(next);
    return;
  }
  for (const { name } of [...old.attributes]) {
    if (!next.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of next.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  update(old, ...next.childNodes);
}

/**
 * Makes an element's children like these, and keeps each that is still of the same kind, with its
 * focus and scroll position. So they must have no listeners of their own.
 */
export function update(parent, ...children) {
  const [old, next] = [[...parent.childNodes], children.flat(2).filter(Boolean)];
  next.forEach((child, index) => (old[index] ? match(old[index], child) : parent.append(child)));
  for (const child of old.slice(next.length)) child.remove();
}
