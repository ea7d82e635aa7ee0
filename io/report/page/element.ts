type Child = Node | string | false | undefined;

/** Strings become text nodes. Nothing on the page is made from markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string = '',
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) {
    made.className = className;
  }
  made.append(...children.filter((child) => child !== false && child !== undefined));
  return made;
}

export function button(label: string, act: () => void, name: string = label): HTMLButtonElement {
  const made = element('button', '', label);
  made.setAttribute('aria-label', name);
  made.addEventListener('click', act);
  return made;
}

export function caption(title: string, note: string | undefined): HTMLElement {
  return element('figcaption', '', element('b', '', title), !!note && element('span', '', note));
}
