import { type ButtonHTMLAttributes, type ComponentChildren, createContext } from "preact";
import { useContext, useId } from "preact/hooks";
import { type Problem, sentence } from "../lib/problems";

export type ButtonKind = "plain" | "primary" | "buy" | "sell" | "danger" | "quiet";

interface ButtonProps extends ButtonHTMLAttributes<HTMLButtonElement> {
  kind?: ButtonKind;
  small?: boolean;
}

export function Button({ kind = "plain", small, ...rest }: ButtonProps) {
  return <button type="button" class={`button ${kind} ${small ? "small" : ""}`} {...rest} />;
}

/** What the surrounding form was last refused for. */
export const FieldProblem = createContext<Problem | undefined>(undefined);

interface Labelled {
  label: string;
  /** The API's name for the field, by which a refusal finds it. */
  name?: string;
  hint?: ComponentChildren;
  error?: string;
  /** Keep the label for screen readers only. */
  bare?: boolean;
}

interface Control<T> extends Labelled {
  value: T;
  onValue: (value: T) => void;
  required?: boolean;
  disabled?: boolean;
}

interface Wiring {
  id: string;
  name?: string;
  "aria-describedby"?: string;
  "aria-invalid"?: boolean;
}

/** Ties a label, a hint and an error to any control. */
export function Labelled(props: Labelled & { children: (wiring: Wiring) => ComponentChildren }) {
  const { label, name, hint, bare, children } = props;
  const id = useId();
  const problem = useContext(FieldProblem);
  const refused = name !== undefined && problem?.field === name;
  const error = refused ? sentence(problem, label.replace(/ \(.*/, "")) : props.error;
  const note = error || hint;
  return (
    <div class="field">
      <label for={id} class={bare ? "unseen" : undefined}>
        {label}
      </label>
      {children({
        id,
        name,
        "aria-describedby": note ? `${id}-note` : undefined,
        "aria-invalid": error ? true : undefined,
      })}
      {note && (
        <small
          id={`${id}-note`}
          class={error ? "down" : "muted"}
          role={refused ? "alert" : undefined}
        >
          {note}
        </small>
      )}
    </div>
  );
}

interface FieldProps extends Control<string> {
  type?: "text" | "password" | "search" | "email" | "date" | "time" | "datetime-local" | "url";
  inputMode?: "decimal" | "numeric";
  autocomplete?: string;
  placeholder?: string;
  autofocus?: boolean;
  maxLength?: number;
  min?: string;
  max?: string;
  onKeyDown?: (event: KeyboardEvent) => void;
}

export function Field({ label, name, hint, error, bare, onValue, type, ...input }: FieldProps) {
  return (
    <Labelled {...{ label, name, hint, error, bare }}>
      {(wiring) => (
        <input
          type={type as "text"}
          autocomplete="off"
          autocapitalize="off"
          onInput={(event) => onValue(event.currentTarget.value)}
          {...wiring}
          {...input}
        />
      )}
    </Labelled>
  );
}

export function TextArea(props: Control<string> & { rows?: number; maxLength?: number }) {
  const { label, name, hint, error, bare, onValue, ...area } = props;
  return (
    <Labelled {...{ label, name, hint, error, bare }}>
      {(wiring) => (
        <textarea
          rows={4}
          onInput={(event) => onValue(event.currentTarget.value)}
          {...wiring}
          {...area}
        />
      )}
    </Labelled>
  );
}

/** Each choice is its value and its label. */
export type Choices<T extends string> = readonly (readonly [T, string])[];

export function Select<T extends string>(props: Control<T> & { choices: Choices<T> }) {
  const { label, name, hint, error, bare, onValue, choices, ...select } = props;
  return (
    <Labelled {...{ label, name, hint, error, bare }}>
      {(wiring) => (
        <select
          onChange={(event) => onValue(event.currentTarget.value as T)}
          {...wiring}
          {...select}
        >
          {choices.map(([value, text]) => (
            <option key={value} value={value}>
              {text}
            </option>
          ))}
        </select>
      )}
    </Labelled>
  );
}

export function Checkbox({ label, value, onValue, required, disabled }: Control<boolean>) {
  return (
    <label class="checkbox">
      <input
        type="checkbox"
        checked={value}
        onChange={(event) => onValue(event.currentTarget.checked)}
        {...{ required, disabled }}
      />
      <span>{label}</span>
    </label>
  );
}

/** A few choices, all in view. */
export function Segmented<T extends string>(props: Control<T> & { choices: Choices<T> }) {
  return (
    <fieldset class="segmented" aria-label={props.label}>
      {props.choices.map(([value, text]) => (
        <button
          key={value}
          type="button"
          value={value}
          aria-pressed={value === props.value}
          onClick={() => props.onValue(value)}
        >
          {text}
        </button>
      ))}
    </fieldset>
  );
}
