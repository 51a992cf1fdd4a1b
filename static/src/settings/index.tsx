import "./settings.css";
import { useState } from "preact/hooks";
import { OwnPassword, useNewPassword } from "../auth/fields";
import { post } from "../lib/http";
import { type Session, session, useSession } from "../lib/session";
import { Form, Page, Panel, toast } from "../ui";
import { Authenticator } from "./Authenticator";
import { Email } from "./Email";
import { Keys } from "./Keys";

export function Settings() {
  const user = useSession();
  return (
    <Page
      title="Settings"
      lead={[user?.name, user?.account, user?.role].filter(Boolean).join(" · ")}
    >
      <div class="columns">
        <Panel title="Password">
          <ChangePassword key={user?.csrf_token} />
        </Panel>
        <div class="stack">
          <Authenticator />
          <Email />
        </div>
      </div>
      <Keys />
    </Page>
  );
}

/** All that staff can see while the venue requires an authenticator and they have none. */
export function RequiredEnrolment() {
  return (
    <Page
      title="One more step"
      lead="Staff of this venue sign in with an authenticator."
      width="narrow"
    >
      <Authenticator />
    </Page>
  );
}

function ChangePassword() {
  const [current, setCurrent] = useState("");
  const [password, passwordFields] = useNewPassword();
  async function change() {
    session.set(
      await post<Session>("/password", { current_password: current, password: password() }),
    );
    toast("Your password is changed, and your other sessions have ended.");
  }
  return (
    <Form submit="Change password" onSubmit={change}>
      <OwnPassword label="Current password" value={current} onValue={setCurrent} />
      {passwordFields}
    </Form>
  );
}
