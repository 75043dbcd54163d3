//! The catalogs of things that Graphite cannot have. Clients join them to the others.

tables! { "pg_catalog", scope;
    pg_auth_members 1261 (() in []) {
        roleid Oid, member Oid, grantor Oid, admin_option Bool,
    }
    pg_available_extensions 12081 (() in []) {
        name Name, default_version Text, installed_version Text, comment Text,
    }
    pg_conversion 2607 (() in []) {
        oid Oid, conname Name, connamespace Oid, conowner Oid, conforencoding Int4,
        contoencoding Int4, conproc RegProc, condefault Bool,
    }
    pg_db_role_setting 2964 (() in []) {
        setdatabase Oid, setrole Oid, setconfig [Text],
    }
    pg_default_acl 826 (() in []) {
        oid Oid, defaclrole Oid, defaclnamespace Oid, defaclobjtype Char, defaclacl [Text],
    }
    pg_enum 3501 (() in []) {
        oid Oid, enumtypid Oid, enumsortorder Float4, enumlabel Name,
    }
    pg_event_trigger 3466 (() in []) {
        oid Oid, evtname Name, evtevent Name, evtowner Oid, evtfoid Oid, evtenabled Char,
        evttags [Text],
    }
    pg_extension 3079 (() in []) {
        oid Oid, extname Name, extowner Oid, extnamespace Oid, extrelocatable Bool, extversion Text,
        extconfig [Oid], extcondition [Text],
    }
    pg_foreign_data_wrapper 2328 (() in []) {
        oid Oid, fdwname Name, fdwowner Oid, fdwhandler Oid, fdwvalidator Oid, fdwacl [Text],
        fdwoptions [Text],
    }
    pg_foreign_server 1417 (() in []) {
        oid Oid, srvname Name, srvowner Oid, srvfdw Oid, srvtype Text, srvversion Text,
        srvacl [Text], srvoptions [Text],
    }
    pg_foreign_table 3118 (() in []) {
        ftrelid Oid, ftserver Oid, ftoptions [Text],
    }
    pg_group 12010 (() in []) {
        groname Name, grosysid Oid, grolist [Oid],
    }
    pg_inherits 2611 (() in []) {
        inhrelid Oid, inhparent Oid, inhseqno Int4, inhdetachpending Bool,
    }
    pg_init_privs 3394 (() in []) {
        objoid Oid, classoid Oid, objsubid Int4, privtype Char, initprivs [Text],
    }
    pg_largeobject_metadata 2995 (() in []) {
        oid Oid, lomowner Oid, lomacl [Text],
    }
    pg_matviews 12038 (() in []) {
        schemaname Name, matviewname Name, matviewowner Name, tablespace Name, hasindexes Bool,
        ispopulated Bool, definition Text,
    }
    pg_partitioned_table 3350 (() in []) {
        partrelid Oid, partstrat Char, partnatts Int2, partdefid Oid, partattrs Int2Vector,
        partclass OidVector, partcollation OidVector, partexprs Text,
    }
    pg_policies 12018 (() in []) {
        schemaname Name, tablename Name, policyname Name, permissive Text, roles [Name], cmd Text,
        qual Text, with_check Text,
    }
    pg_policy 3256 (() in []) {
        oid Oid, polname Name, polrelid Oid, polcmd Char, polpermissive Bool, polroles [Oid],
        polqual Text, polwithcheck Text,
    }
    pg_prepared_xacts 12090 (() in []) {
        transaction Oid, gid Text, prepared TimestampTz, owner Name, database Name,
    }
    pg_publication 6104 (() in []) {
        oid Oid, pubname Name, pubowner Oid, puballtables Bool, pubinsert Bool, pubupdate Bool,
        pubdelete Bool, pubtruncate Bool, pubviaroot Bool,
    }
    pg_publication_namespace 6237 (() in []) {
        oid Oid, pnpubid Oid, pnnspid Oid,
    }
    pg_publication_rel 6106 (() in []) {
        oid Oid, prpubid Oid, prrelid Oid, prqual Text, prattrs Int2Vector,
    }
    pg_publication_tables 12068 (() in []) {
        pubname Name, schemaname Name, tablename Name, attnames [Name], rowfilter Text,
    }
    pg_range 3541 (() in []) {
        rngtypid Oid, rngsubtype Oid, rngmultitypid Oid, rngcollation Oid, rngsubopc Oid,
        rngcanonical RegProc, rngsubdiff RegProc,
    }
    pg_replication_slots 12257 (() in []) {
        slot_name Name, plugin Name, slot_type Text, datoid Oid, database Name, temporary Bool,
        active Bool, active_pid Int4, xmin Oid, catalog_xmin Oid, restart_lsn Text,
        confirmed_flush_lsn Text, wal_status Text, safe_wal_size Int8, two_phase Bool,
    }
    pg_rules 12023 (() in []) {
        schemaname Name, tablename Name, rulename Name, definition Text,
    }
    pg_seclabel 3596 (() in []) {
        objoid Oid, classoid Oid, objsubid Int4, provider Text, label Text,
    }
    pg_shdepend 1214 (() in []) {
        dbid Oid, classid Oid, objid Oid, objsubid Int4, refclassid Oid, refobjid Oid, deptype Char,
    }
    pg_shseclabel 3592 (() in []) {
        objoid Oid, classoid Oid, provider Text, label Text,
    }
    pg_statistic_ext 3381 (() in []) {
        oid Oid, stxrelid Oid, stxname Name, stxnamespace Oid, stxowner Oid, stxstattarget Int4,
        stxkeys Int2Vector, stxkind [Char], stxexprs Text,
    }
    pg_subscription 6100 (() in []) {
        oid Oid, subdbid Oid, subskiplsn Text, subname Name, subowner Oid, subenabled Bool,
        subbinary Bool, substream Bool, subtwophasestate Char, subdisableonerr Bool,
        subconninfo Text, subslotname Name, subsynccommit Text, subpublications [Text],
    }
    pg_transform 3576 (() in []) {
        oid Oid, trftype Oid, trflang Oid, trffromsql RegProc, trftosql RegProc,
    }
    pg_trigger 2620 (() in []) {
        oid Oid, tgrelid Oid, tgparentid Oid, tgname Name, tgfoid Oid, tgtype Int2, tgenabled Char,
        tgisinternal Bool, tgconstrrelid Oid, tgconstrindid Oid, tgconstraint Oid,
        tgdeferrable Bool, tginitdeferred Bool, tgnargs Int2, tgattr Int2Vector, tgargs Bytea,
        tgqual Text, tgoldtable Name, tgnewtable Name,
    }
    pg_ts_config 3602 (() in []) {
        oid Oid, cfgname Name, cfgnamespace Oid, cfgowner Oid, cfgparser Oid,
    }
    pg_ts_dict 3600 (() in []) {
        oid Oid, dictname Name, dictnamespace Oid, dictowner Oid, dicttemplate Oid,
        dictinitoption Text,
    }
    pg_ts_parser 3601 (() in []) {
        oid Oid, prsname Name, prsnamespace Oid, prsstart RegProc, prstoken RegProc, prsend RegProc,
        prsheadline RegProc, prslextype RegProc,
    }
    pg_ts_template 3764 (() in []) {
        oid Oid, tmplname Name, tmplnamespace Oid, tmplinit RegProc, tmpllexize RegProc,
    }
    pg_user_mapping 1418 (() in []) {
        oid Oid, umuser Oid, umserver Oid, umoptions [Text],
    }
    pg_user_mappings 12327 (() in []) {
        umid Oid, srvid Oid, srvname Name, umuser Oid, usename Name, umoptions [Text],
    }
}
