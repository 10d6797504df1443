# The tests take DPoP proofs from an independent client, npm's dpop, which has no dependencies.

DPOP_VERSION := 2.1.2
pinned_dpop  := $(TOOLS)/dpop-$(DPOP_VERSION)/node_modules/dpop/build/index.js

.PHONY: dpop
test-tools: dpop

dpop: ## Install the DPoP client that the tests use; it needs Node.js 20 or later
	@{ $(submake) $(pinned_dpop) && ln -sf $(pinned_dpop) $(TOOLS)/dpop.js; } || \
		{ echo 'WARNING: dpop could not be installed; whatever needs it will be SKIPPED.' >&2; test '$(CI)' != true; }

$(pinned_dpop):
	@npm install --silent --no-audit --no-fund --ignore-scripts --prefix $(TOOLS)/dpop-$(DPOP_VERSION) dpop@$(DPOP_VERSION)
