package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/ldap"
	"github.com/regent-auth/regent/authn/mail"
	"github.com/regent-auth/regent/authn/oidc"
)

// services are the other servers that the newsroom can work with. Each is off
// until a flag names it.
type services struct {
	proxies      []string
	remoteHeader string

	mailFrom, smtpSecurity string
	smtp                   mail.SMTPConfig

	ldap ldap.Config
	oidc oidc.Config
}

func (s *services) addFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.StringSliceVar(&s.proxies, "trusted-proxy", nil, "believe X-Forwarded-For from this `ADDRESS` or prefix; may be repeated")
	flags.StringVar(&s.remoteHeader, "remote-user-header", "", "sign in the user that a trusted proxy names in this `HEADER`")

	flags.StringVar(&s.mailFrom, "mail-from", "newsroom@example.org", "the sender's `ADDRESS`")
	flags.StringVar(&s.smtp.Addr, "smtp-addr", "", "send mail through `HOST:PORT` (default: print it on standard error)")
	flags.StringVar(&s.smtp.Username, "smtp-user", "", "the `NAME` to sign in to the mail server with")
	flags.StringVar(&s.smtpSecurity, "smtp-security", "starttls", "the `KIND` of encryption: starttls, tls or none")

	flags.StringVar(&s.ldap.URL, "ldap-url", "", "also sign in against the directory at this `URL`")
	flags.StringVar(&s.ldap.BaseDN, "ldap-base-dn", "", "the `DN` under which the people are")
	flags.StringVar(&s.ldap.BindDN, "ldap-bind-dn", "", "the `DN` of the account that searches")
	flags.BoolVar(&s.ldap.InsecureNoTLS, "ldap-no-tls", false, "leave an ldap:// connection unencrypted")
	flags.Func("ldap-group", "put the members of a directory group in a group, as `GROUP=DN`; may be repeated", s.mapGroup)

	flags.StringVar(&s.oidc.Issuer, "oidc-issuer", "", "also sign in anybody known to the OpenID Connect provider at this `URL`")
	flags.StringVar(&s.oidc.ClientID, "oidc-client-id", "", "the `ID` that the provider gave this site")
}

func (s *services) mapGroup(pair string) error {
	name, dn, ok := strings.Cut(pair, "=")
	if !ok {
		return errors.New("it must look like Editors=cn=editors,ou=groups,dc=example,dc=org")
	}
	if s.ldap.Groups == nil {
		s.ldap.Groups = map[string]string{}
	}
	s.ldap.Groups[dn] = name
	return nil
}

// apply adds the services to config. With no mail server, mail goes to console.
func (s *services) apply(ctx context.Context, config *regent.Config, console io.Writer) (err error) {
	for _, proxy := range s.proxies {
		prefix, err := netip.ParsePrefix(proxy)
		if addr, isAddr := netip.ParseAddr(proxy); isAddr == nil {
			prefix, err = addr.Prefix(addr.BitLen())
		}
		if err != nil {
			return fmt.Errorf("--trusted-proxy takes an address or a prefix such as 10.0.0.0/8, not %q", proxy)
		}
		config.TrustedProxies = append(config.TrustedProxies, prefix)
	}
	if s.remoteHeader != "" {
		if len(s.proxies) == 0 {
			return errors.New("--remote-user-header needs --trusted-proxy, since anybody can send a header")
		}
		config.Backends = append(config.Backends, authn.RemoteUserBackend{Header: s.remoteHeader})
	}
	if s.ldap.URL != "" {
		s.ldap.BindPassword = os.Getenv("DEMO_LDAP_BIND_PASSWORD")
		directory, err := ldap.New(s.ldap)
		if err != nil {
			return err
		}
		config.Backends = append(config.Backends, directory)
	}
	if s.oidc.Issuer != "" {
		s.oidc.ClientSecret = os.Getenv("DEMO_OIDC_CLIENT_SECRET")
		provider, err := oidc.New(ctx, s.oidc)
		if err != nil {
			return err
		}
		config.Backends = append(config.Backends, provider)
	}
	config.MailFrom = s.mailFrom
	config.Mail, err = s.sender(console)
	return err
}

func (s *services) sender(console io.Writer) (mail.Sender, error) {
	if s.smtp.Addr == "" {
		return mail.Console(console), nil
	}
	security, ok := map[string]mail.Security{"starttls": mail.StartTLS, "tls": mail.ImplicitTLS, "none": mail.NoTLS}[s.smtpSecurity]
	if !ok {
		return nil, fmt.Errorf("--smtp-security takes starttls, tls or none, not %q", s.smtpSecurity)
	}
	s.smtp.Security, s.smtp.Password = security, os.Getenv("DEMO_SMTP_PASSWORD")
	return mail.NewSMTP(s.smtp)
}
