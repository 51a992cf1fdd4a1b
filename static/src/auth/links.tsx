/** The pages that one-time links open. The token follows the #, so no server log has it. */

import type { ComponentChildren } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Rehearsal } from "../console/Rehearsal";
import { explain, post, refresh } from "../lib/http";
import { navigate } from "../lib/router";
import { Banner, Field, Form, Labelled, Page, Panel, useFields } from "../ui";
import { useNewPassword } from "./fields";
import { useSignIn } from "./SignIn";

const token = () => location.hash.slice(1);

function LinkPage(props: { title: string; lead: string; children: ComponentChildren }) {
  return (
    <Page title={props.title} lead={props.lead} width="narrow">
      {token() ? (
        <Panel>{props.children}</Panel>
      ) : (
        <Banner tone="warn">This link is incomplete. Open the whole of it, with its #.</Banner>
      )}
    </Page>
  );
}

export function Setup() {
  const [fields, bind] = useFields({ account: "", name: "" });
  const [password, passwordFields] = useNewPassword();
  async function create() {
    await post("/setup", { ...fields, token: token(), password: password() });
    await refresh();
    navigate("/", { replace: true });
  }
  return (
    <LinkPage
      title="Set up this venue"
      lead="Create the first operator, who opens the other accounts."
    >
      <Rehearsal />
      <Form submit="Create operator" onSubmit={create}>
        <Field label="Account" autocomplete="username" required {...bind("account")} />
        <Field label="Your name" autocomplete="name" {...bind("name")} />
        {passwordFields}
      </Form>
    </LinkPage>
  );
}

export function SetPassword() {
  const [password, passwordFields] = useNewPassword();
  const [signIn, codeField] = useSignIn("/password/set");
  const [owner, setOwner] = useState<{ account: string; name: string }>();
  const [problem, setProblem] = useState("");
  useEffect(() => {
    post<typeof owner>("/password/link", { token: token() }).then(setOwner, (error) =>
      setProblem(explain(error)),
    );
  }, []);
  async function save() {
    if (await signIn({ token: token(), password: password() })) navigate("/", { replace: true });
  }
  const lead = `${owner?.name ? `For ${owner.name}. ` : ""}This link works once.`;
  return (
    <LinkPage title="Choose a password" lead={lead}>
      {problem && <Banner tone="down">{problem}</Banner>}
      {owner && (
        <Form submit="Save and sign in" onSubmit={save}>
          <Labelled
            label="Account"
            hint="You sign in with this name, so keep it with your password."
          >
            {(wiring) => (
              <input {...wiring} readOnly autocomplete="username" value={owner.account} />
            )}
          </Labelled>
          {passwordFields}
          {codeField}
        </Form>
      )}
    </LinkPage>
  );
}
