import { useState } from "preact/hooks";
import { post, Refusal } from "../lib/http";
import { type Session, session } from "../lib/session";
import { venue } from "../lib/venue";
import { Banner, Field, Form, Page, Panel, useFields } from "../ui";
import { CodeField, OwnPassword } from "./fields";

/** Signs in through a route that may first ask for an authenticator's code. */
export function useSignIn(path: string) {
  const [code, setCode] = useState<string>();
  async function signIn(fields: object): Promise<boolean> {
    try {
      session.set(await post<Session>(path, { ...fields, code }));
      return true;
    } catch (error) {
      const asksForCode = error instanceof Refusal && error.code === "totp_required";
      if (!asksForCode || code !== undefined) throw error;
      setCode("");
      return false;
    }
  }
  const codeField = code !== undefined && <CodeField value={code} onValue={setCode} focused />;
  return [signIn, codeField] as const;
}

export function SignIn() {
  const [fields, bind] = useFields({ account: "", password: "" });
  const [signIn, codeField] = useSignIn("/session");
  const { title, simulated, setup_pending } = venue();
  return (
    <Page title="Sign in" lead={title} width="narrow">
      {setup_pending && !simulated && (
        <Banner tone="warn">
          This venue has no operator yet. Open the set-up link that the server printed when it
          started.
        </Banner>
      )}
      <Panel>
        <Form
          submit="Sign in"
          onSubmit={() => signIn({ ...fields, account: fields.account.trim() })}
        >
          <Field label="Account" autocomplete="username" required {...bind("account")} />
          <OwnPassword label="Password" {...bind("password")} />
          {codeField}
        </Form>
      </Panel>
      <p class="muted">
        {simulated
          ? "The demo printed its accounts and their passwords when it started."
          : "No account, or lost your password? The venue's operator can send you a link."}
      </p>
    </Page>
  );
}
