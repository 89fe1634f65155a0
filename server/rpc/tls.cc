#include "server/rpc/tls.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include <string>

#include "proto/cpp/credentials.h"
#include "proto/cpp/status_macros.h"

namespace wpmm::rpc {
namespace {

// The first object that `read` finds in a PEM text, or null.
template <typename T>
std::unique_ptr<T, void (*)(T*)> ParsePem(const std::string& text,
                                          T* (*read)(BIO*, T**,
                                                     pem_password_cb*, void*),
                                          void (*release)(T*)) {
  const std::unique_ptr<BIO, decltype(&BIO_free)> input(
      BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free);
  std::string no_passphrase;  // Else OpenSSL would ask the terminal for one.
  return {read(input.get(), nullptr, nullptr, no_passphrase.data()), release};
}

// gRPC does not report what it makes of these for a listener that is not its
// own.
absl::Status CheckPems(const grpc::SslServerCredentialsOptions& options) {
  const auto& pair = options.pem_key_cert_pairs.front();
  const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> context(
      SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  const auto certificate =
      ParsePem(pair.cert_chain, PEM_read_bio_X509, X509_free);
  const auto key =
      ParsePem(pair.private_key, PEM_read_bio_PrivateKey, EVP_PKEY_free);
  const char* fault = nullptr;
  if (!certificate ||
      SSL_CTX_use_certificate(context.get(), certificate.get()) != 1) {
    fault = "--tls-cert holds no certificate, or one whose key is too weak";
  } else if (!key) {
    fault = "--tls-key holds no private key, or an encrypted one";
  } else if (X509_check_private_key(certificate.get(), key.get()) != 1) {
    fault = "--tls-key does not match --tls-cert";
  } else if (!options.pem_root_certs.empty() &&
             !ParsePem(options.pem_root_certs, PEM_read_bio_X509, X509_free)) {
    fault = "--tls-client-ca holds no certificate";
  }
  ERR_clear_error();
  return fault == nullptr ? absl::OkStatus()
                          : absl::InvalidArgumentError(fault);
}

}  // namespace

absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> CredentialsFrom(
    const TlsFiles& tls) {
  if (!tls.enabled()) return grpc::InsecureServerCredentials();
  // A certificate is verified if given but demanded call by call, which leaves
  // health open.
  grpc::SslServerCredentialsOptions options(
      tls.mutual() ? GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY
                   : GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE);
  auto& pair = options.pem_key_cert_pairs.emplace_back();
  WPMM_ASSIGN_OR_RETURN(pair.cert_chain, credentials::ReadPem(tls.cert));
  WPMM_ASSIGN_OR_RETURN(pair.private_key, credentials::ReadPem(tls.key));
  WPMM_ASSIGN_OR_RETURN(options.pem_root_certs,
                        credentials::ReadPem(tls.client_ca));
  WPMM_RETURN_IF_ERROR(CheckPems(options));
  return grpc::SslServerCredentials(options);
}

}  // namespace wpmm::rpc
