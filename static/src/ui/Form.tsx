import type { ComponentChildren } from "preact";
import { useRef, useState } from "preact/hooks";
import { LostAnswer, messageOf, Refusal } from "../lib/http";
import { type Problem, problemOf, sentence } from "../lib/problems";
import { Button, type ButtonKind, FieldProblem } from "./fields";
import { Banner } from "./layout";

const EDITED =
  "What you sent before may have been done. With other details this is a second request, " +
  "so check first.";

export interface FormProps {
  /** The label of the button that submits. */
  submit: string;
  /** What it throws is shown beside the field at fault, or else last. It never runs twice at once. */
  onSubmit: () => unknown;
  onCancel?: () => void;
  cancel?: string;
  kind?: ButtonKind;
  disabled?: boolean;
  children?: ComponentChildren;
}

/** Enter alone starts a line in a text area, and opens a list of choices. */
function submitByKey(event: KeyboardEvent) {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  event.stopPropagation();
  const form = event.currentTarget as HTMLFormElement;
  form.querySelector<HTMLElement>(":scope > .form-buttons [type=submit]")?.click();
}

export function Form(props: FormProps) {
  const { submit, onSubmit, onCancel, cancel = "Cancel", kind = "primary", disabled } = props;
  const [busy, setBusy] = useState(false);
  const [problem, setProblem] = useState<Problem & { placed: boolean }>();
  // A form that was edited after a lost answer sends a new request, not the same one again.
  const [lost, setLost] = useState<{ message: string; edited: boolean }>();
  // State only changes at the next repaint, and a second click can come before that.
  const running = useRef(false);

  async function run(event: Event) {
    event.preventDefault();
    event.stopPropagation();
    if (running.current) return;
    const form = event.currentTarget as HTMLFormElement;
    running.current = true;
    setBusy(true);
    setProblem(undefined);
    try {
      await onSubmit();
      setLost(undefined);
    } catch (error) {
      setLost(error instanceof LostAnswer ? { message: error.message, edited: false } : undefined);
      if (error instanceof LostAnswer) return;
      const code = error instanceof Refusal ? error.code : undefined;
      const found = problemOf(messageOf(error), code);
      // Several fields can name an account, and the refusal quotes the one that it means.
      const control = [...form.querySelectorAll<HTMLInputElement>(".field [name]")].find(
        ({ name, value }) =>
          code === "unknown_account"
            ? found.text.includes(`'${value.trim()}'`)
            : name === found.field,
      );
      setProblem({ ...found, field: control?.name ?? found.field, placed: control !== undefined });
      control?.focus();
    } finally {
      running.current = false;
      setBusy(false);
    }
  }

  function edit() {
    setProblem(undefined);
    setLost((old) => old && { ...old, edited: true });
  }

  return (
    <form class="stack" onSubmit={run} onInput={edit} onKeyDown={submitByKey} aria-busy={busy}>
      <FieldProblem.Provider value={problem}>{props.children}</FieldProblem.Provider>
      {problem && !problem.placed && <Banner tone="down">{sentence(problem)}</Banner>}
      {lost && <Banner tone="down">{lost.edited ? EDITED : lost.message}</Banner>}
      <div class="form-buttons">
        {onCancel && <Button onClick={onCancel}>{cancel}</Button>}
        <Button type="submit" kind={kind} disabled={busy || disabled}>
          {lost && !lost.edited ? "Send again" : submit}
        </Button>
      </div>
    </form>
  );
}

/** A form's values, and `bind(name)` to spread on the field that edits one of them. */
export function useFields<T extends object>(initial: T) {
  const [values, setValues] = useState(initial);
  const bind = <K extends keyof T & string>(name: K) => ({
    name,
    value: values[name],
    onValue: (value: T[K]) => setValues((old) => ({ ...old, [name]: value })),
  });
  return [values, bind, setValues] as const;
}
