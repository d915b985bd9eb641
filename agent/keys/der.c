#include "keys/der.h"

#define LONG_LENGTH 0x80
#define MAX_LENGTH_BYTES 3

gnutls_datum_t der_view(GBytes *bytes)
{
    return (gnutls_datum_t){(guint8 *)g_bytes_get_data(bytes, NULL),
                            (guint)g_bytes_get_size(bytes)};
}

gboolean der_equal(const gnutls_datum_t *a, const gnutls_datum_t *b)
{
    return a->size == b->size && memcmp(a->data, b->data, a->size) == 0;
}

gboolean der_take(gnutls_datum_t *rest, guint8 tag, gnutls_datum_t *inside)
{
    guint header = 2, size;

    if (rest->size < header || rest->data[0] != tag)
        return FALSE;
    size = rest->data[1];
    if (size >= LONG_LENGTH) {
        guint count = size - LONG_LENGTH;

        if (count == 0 || count > MAX_LENGTH_BYTES || count > rest->size - header)
            return FALSE;
        for (size = 0; count > 0; count--)
            size = size << 8 | rest->data[header++];
    }
    if (size > rest->size - header)
        return FALSE;
    *inside = (gnutls_datum_t){rest->data + header, size};
    *rest = (gnutls_datum_t){inside->data + size, rest->size - header - size};
    return TRUE;
}

gboolean der_next(gnutls_datum_t *rest, gnutls_datum_t *whole)
{
    gnutls_datum_t before = *rest, inside;

    if (!der_take(rest, DER_SEQUENCE, &inside))
        return FALSE;
    *whole = (gnutls_datum_t){before.data, before.size - rest->size};
    return TRUE;
}

GPtrArray *der_new_certificates(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify)gnutls_x509_crt_deinit);
}

gboolean der_add_certificate(GPtrArray *certificates, const gnutls_datum_t *der)
{
    gnutls_x509_crt_t certificate;

    if (gnutls_x509_crt_init(&certificate) < 0)
        return FALSE;
    g_ptr_array_add(certificates, certificate);
    return gnutls_x509_crt_import(certificate, der, GNUTLS_X509_FMT_DER) >= 0;
}

GPtrArray *der_to_certificates(GBytes *bytes)
{
    g_autoptr(GPtrArray) certificates = der_new_certificates();
    gnutls_datum_t rest = der_view(bytes), one;

    do {
        if (!der_next(&rest, &one) || !der_add_certificate(certificates, &one))
            return NULL;
    } while (rest.size > 0);
    return g_steal_pointer(&certificates);
}

gboolean der_is_public_keys(GBytes *bytes)
{
    gnutls_datum_t rest = der_view(bytes), one;

    do {
        g_auto(gnutls_pubkey_t) key = NULL;

        if (!der_next(&rest, &one) || gnutls_pubkey_init(&key) < 0 ||
            gnutls_pubkey_import(key, &one, GNUTLS_X509_FMT_DER) < 0)
            return FALSE;
    } while (rest.size > 0);
    return TRUE;
}
