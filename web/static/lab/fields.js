// One answer on the lab's page, whether it is a box, a larger box or a set of radio buttons.

/** @typedef {HTMLInputElement | HTMLTextAreaElement} Control */

export class Field {
  /** @param {Element} card */
  constructor(card) {
    this.card = card;
    this.controls = /** @type {Control[]} */ ([...card.querySelectorAll("input, textarea")]);
    this.radios = /** @type {HTMLInputElement[]} */ (this.controls.filter(({ type }) => type === "radio"));
    this.name = this.controls[0].name;
    /** Staff mark it, and changing it uses no attempt. */
    this.isInWords = this.controls[0] instanceof HTMLTextAreaElement;
  }

  /** The control that holds the answer. */
  get current() {
    return this.radios.find(({ checked }) => checked) ?? this.controls[0];
  }

  get value() {
    return this.current.value;
  }

  /** A choice that this page does not have changes nothing. */
  set value(value) {
    if (this.radios.length === 0) this.current.value = value;
    const radio = this.radios.find((radio) => radio.value === value);
    if (radio) radio.checked = true;
  }

  /** @param {boolean} isInvalid */
  flag(isInvalid) {
    (this.card.querySelector("fieldset") ?? this.current).ariaInvalid = isInvalid ? "true" : null;
  }

  /** Keeps it from being changed while the form is sent. @param {boolean} isHeld */
  hold(isHeld) {
    this.current.readOnly = isHeld;
    const chosen = this.current;
    for (const radio of this.radios) radio.disabled = isHeld && radio !== chosen;
  }
}

export const answerFields = () => [...document.querySelectorAll(".question")].map((card) => new Field(card));
