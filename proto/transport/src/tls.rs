//! TLS with no set-up: each server generates its own certificate, and its clients pin that
//! certificate.

use std::io;
use std::sync::Arc;

use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::crypto::{self, CryptoProvider};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer, ServerName, UnixTime};
use tokio_rustls::rustls::{
    self, CertificateError, ClientConfig, DigitallySignedStruct, ServerConfig, SignatureScheme,
};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use crate::socket::Socket;

const NAME: &str = "qle";
pub(crate) const HTTP2: &[u8] = b"h2";
pub(crate) const RELAY: &[u8] = b"qle-relay";

/// A certificate and its private key.
#[derive(Clone)]
pub struct Identity {
    certificate: Vec<u8>,
    key: Vec<u8>,
}

impl Identity {
    pub fn draw() -> io::Result<Self> {
        let made = rcgen::generate_simple_self_signed([NAME.into()]).map_err(io::Error::other)?;
        Ok(Self { certificate: made.cert.der().to_vec(), key: made.signing_key.serialize_der() })
    }

    /// Encodes the identity on one line, for an environment variable. The text is a secret.
    pub fn to_text(&self) -> String {
        format!("{}.{}", hex::encode(&self.certificate), hex::encode(&self.key))
    }

    pub fn from_text(text: &str) -> Option<Self> {
        let (certificate, key) = text.trim().split_once('.')?;
        let identity =
            Self { certificate: hex::decode(certificate).ok()?, key: hex::decode(key).ok()? };
        identity.acceptor().is_ok().then_some(identity)
    }

    pub fn pin(&self) -> String {
        pin_of(&self.certificate)
    }

    pub(crate) fn acceptor(&self) -> io::Result<TlsAcceptor> {
        let (chain, key) =
            (vec![self.certificate.clone().into()], PrivatePkcs8KeyDer::from(self.key.clone()));
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key.into()))
            .map_err(io::Error::other)?;
        config.alpn_protocols = vec![HTTP2.into(), RELAY.into()];
        Ok(Arc::new(config).into())
    }
}

fn pin_of(certificate: &[u8]) -> String {
    hex::encode(ring::digest::digest(&ring::digest::SHA256, certificate))
}

#[expect(deprecated, reason = "the other provider is a large C build")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(crypto::ring::default_provider())
}

/// Starts TLS as a client. With an empty `pin`, the socket is returned unchanged. A failure that
/// reconnecting would repeat has the kind `PermissionDenied`.
pub(crate) async fn connect(
    socket: Box<dyn Socket>,
    pin: &str,
    protocol: &[u8],
) -> io::Result<Box<dyn Socket>> {
    if pin.is_empty() {
        return Ok(socket);
    }
    let mut config = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(io::Error::other)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Pinned {
            pin: pin.into(),
            provider: provider(),
        }))
        .with_no_client_auth();
    config.alpn_protocols = vec![protocol.into()];
    let name = ServerName::try_from(NAME).map_err(io::Error::other)?;
    let connected = TlsConnector::from(Arc::new(config)).connect(name, socket).await;
    Ok(Box::new(connected.map_err(with_advice)?))
}

fn with_advice(error: io::Error) -> io::Error {
    const WRONG_PIN: &str = "its certificate is not the pinned one\n  \
        try: the join line of the coordinator that is running now";
    const NO_TLS: &str = "it does not speak TLS\n  \
        try: the join line of the coordinator that is running now, which has no --pin";
    let cause = match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(_)) => WRONG_PIN,
        Some(rustls::Error::InvalidMessage(_)) => NO_TLS,
        _ => return error,
    };
    io::Error::new(io::ErrorKind::PermissionDenied, cause)
}

/// Accepts one certificate. The server must still prove that it holds that certificate's key.
#[derive(Debug)]
struct Pinned {
    pin: String,
    provider: Arc<CryptoProvider>,
}

impl ServerCertVerifier for Pinned {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let pinned = pin_of(certificate).eq_ignore_ascii_case(&self.pin);
        pinned
            .then(ServerCertVerified::assertion)
            .ok_or(CertificateError::ApplicationVerificationFailure.into())
    }

    fn verify_tls12_signature(
        &self,
        _: &[u8],
        _: &CertificateDer<'_>,
        _: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        Err(rustls::PeerIncompatible::Tls12NotOffered.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}
