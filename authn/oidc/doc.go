// Package oidc signs people in through an OpenID Connect provider, such as
// Google, Keycloak or Microsoft Entra.
//
// [New] makes the backend from a [Config]. It uses the authorization code flow
// with state, a nonce and PKCE. An account belongs to the provider's issuer and
// subject, never to an e-mail address, and takes an address only if the provider
// has verified it. [Config.Admit] decides, from the [Claims], who may come in.
package oidc
