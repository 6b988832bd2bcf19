      - name: Install gdn
        env:
          GDN_GIT: __GDN_GIT__
          GDN_REV: __GDN_REV__
        run: |
          : "${GDN_GIT:?set the repository variable GDN_GIT to the git URL of gdn}"
          cargo install --locked --git "$GDN_GIT" ${GDN_REV:+--rev "$GDN_REV"} gdn-cli
