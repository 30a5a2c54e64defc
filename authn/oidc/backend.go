package oidc

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/url"
	"strings"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/redact"
)

const maxCodeBytes = 8192

// New returns the backend. It fetches the provider's discovery document, so a
// wrong Issuer, or a provider that is down, is an error here.
func New(ctx context.Context, config Config) (authn.RedirectBackend, error) {
	config = config.withDefaults()
	if err := config.validate(); err != nil {
		return nil, fmt.Errorf("oidc: %w", err)
	}
	provider, err := gooidc.NewProvider(gooidc.ClientContext(ctx, config.HTTPClient), config.Issuer)
	if err != nil {
		return nil, fmt.Errorf("oidc: discovering %s: %w", config.Issuer, err)
	}
	endpoint := provider.Endpoint()
	if err := errors.Join(checkSecure(endpoint.AuthURL), checkSecure(endpoint.TokenURL)); err != nil {
		return nil, fmt.Errorf("oidc: the endpoints of %s: %w", config.Issuer, err)
	}
	return &backend{
		config:   config,
		provider: provider,
		verifier: provider.Verifier(&gooidc.Config{ClientID: config.ClientID, Now: config.Now}),
		oauth:    &oauth2.Config{ClientID: config.ClientID, ClientSecret: config.ClientSecret, Endpoint: endpoint, Scopes: config.Scopes},
	}, nil
}

type backend struct {
	redact.Opaque
	config   Config
	provider *gooidc.Provider
	verifier *gooidc.IDTokenVerifier
	oauth    *oauth2.Config
}

func (b *backend) Info() authn.BackendInfo { return b.config.Info }

func (b *backend) Begin(_ context.Context, trip authn.Trip) (address, memo string, err error) {
	nonce, verifier := rand.Text(), oauth2.GenerateVerifier()
	address = b.oauth.AuthCodeURL(trip.State, redirectURI(trip), gooidc.Nonce(nonce), oauth2.S256ChallengeOption(verifier))
	return address, nonce + " " + verifier, nil
}

func redirectURI(trip authn.Trip) oauth2.AuthCodeOption {
	return oauth2.SetAuthURLParam("redirect_uri", trip.ReturnURL)
}

func (b *backend) Finish(ctx context.Context, trip authn.Trip, query url.Values) (authn.Identity, error) {
	claims, err := b.finish(gooidc.ClientContext(ctx, b.config.HTTPClient), trip, query)
	if err != nil {
		return authn.Identity{}, fmt.Errorf("oidc: %w", err)
	}
	return b.config.identity(claims), nil
}

func (b *backend) finish(ctx context.Context, trip authn.Trip, query url.Values) (Claims, error) {
	nonce, verifier, _ := strings.Cut(trip.Memo, " ")
	code := query.Get("code")
	switch {
	case !secretsEqual(query.Get("state"), trip.State) || verifier == "":
		return Claims{}, refusal("the state is not this trip's")
	// RFC 9207: never hand one provider's code to another.
	case query.Has("iss") && query.Get("iss") != b.config.Issuer:
		return Claims{}, refusal("the answer is from another issuer")
	case query.Has("error"):
		return Claims{}, refusal(fmt.Sprintf("the provider answered %.64q", query.Get("error")))
	case code == "" || len(code) > maxCodeBytes:
		return Claims{}, refusal("the code is missing or too long")
	}

	token, err := b.oauth.Exchange(ctx, code, redirectURI(trip), oauth2.VerifierOption(verifier))
	if answer, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		if answer.ErrorCode == "invalid_grant" {
			return Claims{}, refusal("the provider did not accept the code")
		}
		// The rest of the answer may quote the client's secret.
		return Claims{}, fmt.Errorf("redeeming the code: the provider answered %d %.64q", answer.Response.StatusCode, answer.ErrorCode)
	}
	if err != nil {
		return Claims{}, fmt.Errorf("redeeming the code: %w", err)
	}
	claims, err := b.readClaims(ctx, token, nonce)
	if err == nil && b.config.Admit != nil && !b.config.Admit(claims) {
		return Claims{}, refusal("the person is not admitted")
	}
	return claims, err
}

func (b *backend) readClaims(ctx context.Context, token *oauth2.Token, nonce string) (Claims, error) {
	signed, _ := token.Extra("id_token").(string)
	id, err := b.verifier.Verify(ctx, signed)
	if err != nil {
		return Claims{}, fmt.Errorf("verifying the ID token: %w", err)
	}
	var raw rawClaims
	if err := id.Claims(&raw); err != nil {
		return Claims{}, fmt.Errorf("reading the ID token: %w", err)
	}
	switch party := raw.text("azp"); {
	case !secretsEqual(id.Nonce, nonce):
		return Claims{}, refusal("the ID token is not this trip's")
	case party != b.config.ClientID && (party != "" || len(id.Audience) > 1):
		return Claims{}, refusal("the ID token was issued to another client")
	case id.Subject == "":
		return Claims{}, errors.New("the ID token has no subject")
	}

	// A provider may keep all but the subject for its UserInfo endpoint.
	_, hasGroups := raw[b.config.GroupsClaim]
	if lacking := raw.text("email") == "" || len(b.config.Groups) > 0 && !hasGroups; lacking && b.provider.UserInfoEndpoint() != "" {
		if err := b.addUserInfo(ctx, token, id.Subject, raw); err != nil {
			return Claims{}, fmt.Errorf("reading UserInfo: %w", err)
		}
	}
	return raw.claims(id.Subject, b.config.GroupsClaim), nil
}

func (b *backend) addUserInfo(ctx context.Context, token *oauth2.Token, subject string, raw rawClaims) error {
	info, err := b.provider.UserInfo(ctx, oauth2.StaticTokenSource(token))
	if err != nil {
		return err
	}
	if info.Subject != subject {
		return errors.New("it is about another subject")
	}
	var more rawClaims
	if err := info.Claims(&more); err != nil {
		return err
	}
	raw.fillFrom(more)
	return nil
}

func refusal(why string) error { return fmt.Errorf("%s: %w", why, authn.ErrRefused) }

func secretsEqual(got, want string) bool {
	return want != "" && subtle.ConstantTimeCompare([]byte(got), []byte(want)) == 1
}
