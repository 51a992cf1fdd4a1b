import { useEffect, useRef, useState } from "preact/hooks";
import { FieldError } from "../lib/problems";
import { Field } from "../ui";

const SHORTEST_PASSWORD = 10;

interface CodeProps {
  value: string;
  onValue: (value: string) => void;
  focused?: boolean;
}

export function CodeField({ value, onValue, focused }: CodeProps) {
  const box = useRef<HTMLDivElement | null>(null);
  useEffect(() => {
    if (focused) box.current?.querySelector("input")?.focus();
  }, [focused]);
  return (
    <div ref={box}>
      <Field
        label="Authenticator code"
        name="code"
        hint="The six digits that your authenticator app shows now."
        inputMode="numeric"
        autocomplete="one-time-code"
        required
        value={value}
        onValue={(typed) => onValue(typed.replace(/\s/g, ""))}
      />
    </div>
  );
}

/** The two fields for a new password, and a function that gives it or throws what is wrong. */
export function useNewPassword() {
  const [first, setFirst] = useState("");
  const [second, setSecond] = useState("");
  const common = { type: "password", autocomplete: "new-password", required: true } as const;
  const fields = (
    <>
      <Field
        label="New password"
        name="password"
        hint={`At least ${SHORTEST_PASSWORD} characters. A few unrelated words work well.`}
        value={first}
        onValue={setFirst}
        {...common}
      />
      <Field
        label="Repeat the new password"
        name="repeat"
        value={second}
        onValue={setSecond}
        {...common}
      />
    </>
  );
  function password(): string {
    if (first !== second) throw new FieldError("repeat", "The two passwords differ.");
    return first;
  }
  return [password, fields] as const;
}

export function OwnPassword(props: {
  label: string;
  value: string;
  onValue: (to: string) => void;
}) {
  return <Field type="password" autocomplete="current-password" required {...props} />;
}
