# make install, uninstall and deb. Each file is listed once, as SOURCE:PLACE.

PREFIX ?= /usr/local
LUA_LIBDIR ?= $(PREFIX)/lib/lua/5.4
VERSION := $(shell sed -n 's/.*return "\([0-9.]*\)";/\1/p' engine/core/status.c)
.PHONY: install uninstall deb rockspec

PROGRAMS = $(BUILD)/whorl:$(PREFIX)/bin/whorl $(BUILD)/libwhorl.so:$(PREFIX)/lib/$(SONAME) \
           $(BUILD)/whorl.so:$(LUA_LIBDIR)/whorl.so
placed = $(foreach file,$(2),$(file):$(PREFIX)/$(1)/$(notdir $(file)))
DATA = $(call placed,include/whorl,$(wildcard engine/include/whorl/*.h)) \
       $(call placed,share/lua/5.1/whorl,$(JIT)) \
       $(call placed,share/man/man1,packaging/whorl.1) \
       packaging/completion.bash:$(PREFIX)/share/bash-completion/completions/whorl \
       $(call placed,share/doc/whorl,README.md LICENSE CITATION.cff CONTRIBUTING.md) \
       $(call placed,share/doc/whorl/docs,$(wildcard docs/*.md)) \
       $(call placed,share/doc/whorl/docs/reference,$(wildcard docs/reference/*)) \
       $(call placed,share/doc/whorl/docs/images,$(wildcard docs/images/*)) \
       $(foreach file,$(shell find examples -type f),$(file):$(PREFIX)/share/doc/whorl/$(file))
MADE = $(PREFIX)/lib/libwhorl.so $(PREFIX)/lib/pkgconfig/whorl.pc
OWN_FOLDERS = include/whorl share/lua/5.1/whorl share/doc/whorl/docs/images share/doc/whorl/docs/reference share/doc/whorl/docs \
              $(addprefix share/doc/whorl/,$(shell find examples -depth -type d)) share/doc/whorl

copy = for pair in $(2); do install -D -m $(1) "$${pair%%:*}" "$(DESTDIR)$${pair\#*:}" || exit 1; done
plain_prefix = $(if $(word 2,$(PREFIX))$(filter-out /%,$(PREFIX)),$(error PREFIX must be an absolute path without spaces))

install: all
	@$(plain_prefix)$(call copy,755,$(PROGRAMS))
	@$(call copy,644,$(DATA))
	@ln -sf $(SONAME) "$(DESTDIR)$(PREFIX)/lib/libwhorl.so"
	@mkdir -p "$(DESTDIR)$(PREFIX)/lib/pkgconfig"
	@sed 's|@PREFIX@|$(PREFIX)|; s|@VERSION@|$(VERSION)|' packaging/whorl.pc.in \
	    > "$(DESTDIR)$(PREFIX)/lib/pkgconfig/whorl.pc"
	@echo "whorl: installed in $(DESTDIR)$(PREFIX)"

uninstall:
	@$(plain_prefix)for pair in $(PROGRAMS) $(DATA) $(MADE); do rm -f "$(DESTDIR)$${pair#*:}"; done
	@for folder in $(OWN_FOLDERS); do rmdir "$(DESTDIR)$(PREFIX)/$$folder" 2>/dev/null || :; done

# LuaRocks clones from a folder of its own, so a URL cannot be relative.
rockspec:
	@mkdir -p $(BUILD)
	@sed "/^source/s|file://\.|file://$$PWD|" whorl-scm-1.rockspec >$(BUILD)/whorl-scm-1.rockspec

deb: all
	@vendor/install deb
	@rm -rf $(BUILD)/deb
	@$(MAKE) install PREFIX=/usr DESTDIR=$(BUILD)/deb/debian/whorl
	@packaging/deb $(BUILD) $(VERSION)
