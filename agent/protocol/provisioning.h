/* What a bootstrap server may do: Write, Delete, Discover and Read, and what Finish demands. */
#pragma once

#include "model/tree.h"
#include "transport/link.h"

gboolean provisioning_is_finish(const Message *message);

/* Answers any other request of a bootstrap server that speaks `version`. */
void provisioning_serve(Tree *tree, guint version, Request *request, const Message *message);

/* Fails with NOT_ACCEPTABLE unless the core objects hold a management account, and each account in
 * them can be used. */
gboolean provisioning_check(const Tree *tree, GError **error);
