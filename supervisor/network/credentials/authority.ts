import "reflect-metadata";
import { KeyObject, webcrypto } from "node:crypto";
import { isIP } from "node:net";
import { createSecureContext, type SecureContext } from "node:tls";
import * as x509 from "@peculiar/x509";

export interface Authority {
  /** PEM. */
  certificate: string;
  /** What a TLS server needs to answer as these hosts. */
  contextFor(hosts: string[]): Promise<SecureContext>;
}

const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
const DAY_MS = 86_400_000;
/** A wildcard host lets a sandbox ask for any number of names. */
const MAX_CONTEXTS = 200;

let authority: Promise<Authority> | undefined;

/** This run's authority. Its key cannot be exported, even by this process. */
export function runAuthority(): Promise<Authority> {
  authority ??= createAuthority();
  return authority;
}

async function createAuthority(): Promise<Authority> {
  const generate = (extractable: boolean): Promise<webcrypto.CryptoKeyPair> =>
    webcrypto.subtle.generateKey(ALGORITHM, extractable, ["sign", "verify"]);
  const [keys, serverKeys] = await Promise.all([generate(false), generate(true)]);
  const name = `CN=toolcrib proxy ${webcrypto.randomUUID()}`;
  const root = await x509.X509CertificateGenerator.createSelfSigned({
    ...validity(3650),
    name,
    keys,
    signingAlgorithm: ALGORITHM,
    // Python 3.13 and later insist on each of these.
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
    ],
  });
  const issue = async (hosts: string[]): Promise<SecureContext> => {
    const certificate = await x509.X509CertificateGenerator.create({
      ...validity(365),
      subject: "O=toolcrib proxy",
      issuer: name,
      publicKey: serverKeys.publicKey,
      signingKey: keys.privateKey,
      signingAlgorithm: ALGORITHM,
      extensions: [
        new x509.SubjectAlternativeNameExtension(
          hosts.map((value): x509.JsonGeneralName => ({ type: isIP(value) ? "ip" : "dns", value })),
        ),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
        new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
        await x509.AuthorityKeyIdentifierExtension.create(keys.publicKey),
      ],
    });
    const key = KeyObject.from(serverKeys.privateKey).export({ type: "pkcs8", format: "pem" });
    return createSecureContext({ key, cert: certificate.toString("pem") });
  };
  const contexts = new Map<string, Promise<SecureContext>>();
  return {
    certificate: `${root.toString("pem")}\n`,
    contextFor(hosts) {
      const context = contexts.get(hosts.join()) ?? issue(hosts);
      if (contexts.size >= MAX_CONTEXTS) contexts.clear();
      contexts.set(hosts.join(), context);
      return context;
    },
  };
}

function validity(days: number): { notBefore: Date; notAfter: Date } {
  return { notBefore: new Date(Date.now() - DAY_MS), notAfter: new Date(Date.now() + days * DAY_MS) };
}
